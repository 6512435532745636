package io.coreraid.hdfs.internal.foreign;

import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Keys;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/**
 * The catalog's entries for files that are protected in place, by inode, with an index of their
 * paths and one of those that are unfinished.
 */
public record ProtectedFiles(Catalog catalog) {
  private static final byte[] PRESENT = {1};

  public void claim(long inode) {
    catalog.batch().claim(Keys.foreignFile(inode));
  }

  public Optional<ProtectedFile> find(long inode) throws IOException {
    byte[] value = catalog.batch().get(Keys.foreignFile(inode));
    return value.length == 0 ? Optional.empty() : Optional.of(ProtectedFile.of(inode, value));
  }

  public void put(ProtectedFile entry) throws IOException {
    claim(entry.inode());
    Optional<ProtectedFile> old = find(entry.inode());
    if (old.filter(
            known -> known.is(ProtectedFile.Flag.INDEXED) && known.path().equals(entry.path()))
        .isEmpty()) {
      old.ifPresent(known -> catalog.batch().remove(pathKey(known)));
      catalog.batch().put(pathKey(entry), PRESENT);
    }
    catalog
        .batch()
        .put(
            Keys.foreignFile(entry.inode()),
            entry.with(ProtectedFile.Flag.INDEXED, true).toBytes());
    catalog
        .batch()
        .put(
            Keys.numbered(Keys.unfinishedFiles(), entry.inode()),
            entry.is(ProtectedFile.Flag.UNFINISHED) ? PRESENT : new byte[0]);
  }

  public void remove(ProtectedFile entry) {
    catalog.batch().remove(Keys.foreignFile(entry.inode()));
    catalog.batch().remove(pathKey(entry));
    catalog.batch().remove(Keys.numbered(Keys.unfinishedFiles(), entry.inode()));
  }

  /**
   * The inodes of up to {@code limit} protected files in ascending order, starting at {@code
   * first}.
   */
  public List<Long> page(long first, int limit) throws IOException {
    return inodes(Keys.foreignFiles(), Keys.foreignFile(first), limit);
  }

  /** Like {@link #page}, for those that are unfinished. */
  public List<Long> unfinished(long first, int limit) throws IOException {
    return inodes(Keys.unfinishedFiles(), Keys.numbered(Keys.unfinishedFiles(), first), limit);
  }

  /** The inodes of the files that were last seen at or under a path. */
  public List<Long> under(String path) throws IOException {
    return under(path, Integer.MAX_VALUE);
  }

  public List<Long> under(String path, int limit) throws IOException {
    List<Long> inodes = new ArrayList<>();
    for (String start : path.equals("/") ? List.of(path) : List.of(path + '\0', path + '/')) {
      inodes.addAll(inodes(Keys.foreignPaths(start), Keys.foreignPaths(start), limit));
    }
    return inodes;
  }

  private List<Long> inodes(byte[] prefix, byte[] start, int limit) throws IOException {
    List<Long> inodes = new ArrayList<>();
    catalog.batch().scan(prefix, start, limit, entry -> inodes.add(Keys.numberOf(entry.key())));
    return inodes;
  }

  private static byte[] pathKey(ProtectedFile entry) {
    return Keys.numbered(Keys.foreignPaths(entry.path() + '\0'), entry.inode());
  }
}
