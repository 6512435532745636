package io.coreraid.hdfs.internal.foreign;

import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Keys;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** The catalog's entries for files that are protected in place, by inode. */
public record ProtectedFiles(Catalog catalog) {
  public void claim(long inode) {
    catalog.batch().claim(Keys.foreignFile(inode));
  }

  public Optional<ProtectedFile> find(long inode) throws IOException {
    byte[] value = catalog.batch().get(Keys.foreignFile(inode));
    return value.length == 0 ? Optional.empty() : Optional.of(ProtectedFile.of(inode, value));
  }

  public void put(ProtectedFile entry) {
    catalog.batch().put(Keys.foreignFile(entry.inode()), entry.toBytes());
  }

  public void remove(long inode) {
    catalog.batch().remove(Keys.foreignFile(inode));
  }

  /** Up to {@code limit} protected files in order of inode id, starting at {@code first}. */
  public List<ProtectedFile> page(long first, int limit) throws IOException {
    List<ProtectedFile> page = new ArrayList<>();
    catalog
        .batch()
        .scan(
            Keys.foreignFiles(),
            Keys.foreignFile(first),
            limit,
            entry -> page.add(ProtectedFile.of(Keys.numberOf(entry.key()), entry.value())));
    return page;
  }
}
