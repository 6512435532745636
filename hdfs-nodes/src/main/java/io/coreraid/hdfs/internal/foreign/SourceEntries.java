package io.coreraid.hdfs.internal.foreign;

import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Keys;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** The catalog's entries for files that are protected in place, by inode. */
public record SourceEntries(Catalog catalog) {
  public void claim(long inode) {
    catalog.batch().claim(Keys.source(inode));
  }

  public Optional<SourceEntry> find(long inode) throws IOException {
    byte[] value = catalog.batch().get(Keys.source(inode));
    return value.length == 0 ? Optional.empty() : Optional.of(SourceEntry.of(inode, value));
  }

  public void put(SourceEntry entry) {
    catalog.batch().put(Keys.source(entry.inode()), entry.toBytes());
  }

  public void remove(long inode) {
    catalog.batch().remove(Keys.source(inode));
  }

  /** Up to {@code limit} of them, from an inode on. */
  public List<SourceEntry> page(long first, int limit) throws IOException {
    List<SourceEntry> page = new ArrayList<>();
    catalog
        .batch()
        .scan(
            Keys.SOURCES,
            Keys.source(first),
            limit,
            entry -> page.add(SourceEntry.of(Keys.numberOf(entry.key()), entry.value())));
    return page;
  }
}
