package io.coreraid.store.internal.catalog;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.extent.ExtentId;
import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Two of the {@link DerivedTables}: how many live bytes each file of extents holds, and which
 * groups have them. A file counts as unused only if both tables say so. Not thread-safe.
 */
public final class FileUsage {
  /** A file that is in use, with its live bytes and the length that it has at least. */
  public record Used(NodeFile file, long live, long size) {}

  /** Cheaper to make than a path. Only a file of format 1 has its {@code own} extent's name. */
  private record File(int node, Location.Kind kind, long id, @Nullable ExtentId own) {
    static File of(int node, Extent extent) {
      Location at = extent.location();
      return new File(
          node, at.kind(), at.file(), at.kind() == Location.Kind.OWN_FILE ? extent.id() : null);
    }

    NodeFile named() {
      return new NodeFile(node, own != null ? own.path() : kind.path(id));
    }
  }

  /** Live bytes, and how far the file is known to reach. */
  private static final class Bytes {
    long live;
    long size;
  }

  private final Database database;
  private final Map<File, Bytes> growth = new HashMap<>();

  FileUsage(Database database) {
    this.database = database;
  }

  /** Whether any group has an extent in this file. */
  public boolean isUsed(NodeFile file) throws IOException {
    boolean counted = bytesOf(file).live > 0;
    if (counted == groupsIn(file).isEmpty()) {
      throw database.damaged();
    }
    return counted;
  }

  /** The length that a file has at least, if it is whole; 0 if it is unused. */
  public long sizeOf(NodeFile file) throws IOException {
    return bytesOf(file).size;
  }

  public List<Long> groupsIn(NodeFile file) throws IOException {
    List<Long> groups = new ArrayList<>();
    database.query(
        row -> groups.add(row.getLong(1)),
        "SELECT id FROM file_groups WHERE node = ? AND path = ?",
        file.node(),
        file.path());
    return groups;
  }

  /**
   * The containers of which less than this share is live, the sparsest first. Up to three quarters,
   * an index answers.
   */
  public List<Used> sparseContainers(double liveShare) throws IOException {
    return select(
        (liveShare <= 0.75 ? "INDEXED BY sparse WHERE 4 * live < 3 * size AND" : "WHERE")
            + " live < ? * size AND path GLOB ? ORDER BY 1.0 * live / size, node, path",
        liveShare,
        Location.Kind.CONTAINER.directory() + "/*");
  }

  /** A few of a node's containers that are mostly live, the shortest first. */
  public List<Used> shortContainers(int node) throws IOException {
    return select(
        "WHERE node = ? AND 4 * live >= 3 * size AND path GLOB ? ORDER BY size LIMIT 16",
        node,
        Location.Kind.CONTAINER.directory() + "/*");
  }

  /** The next files of a node that are in use, by path. */
  public List<Used> filesOn(int node, String after, int limit) throws IOException {
    return select("WHERE node = ? AND path > ? ORDER BY path LIMIT ?", node, after, limit);
  }

  /**
   * The lengths of all the files of a node that are in use, by path. It throws unless their live
   * bytes add up to the node's counter, so that a damaged table never makes a file look unused.
   */
  public Map<String, Long> verifiedFilesOn(int node) throws IOException {
    Map<String, Long> sizes = new HashMap<>();
    long live = 0;
    for (Used used : filesOn(node, "", Integer.MAX_VALUE)) {
      sizes.put(used.file.path(), used.size);
      live += used.live;
    }
    if (live != new SecondaryIndex(database).fileBytesOf(node)) {
      throw database.damaged();
    }
    return sizes;
  }

  private List<Used> select(String condition, Object... parameters) throws IOException {
    List<Used> files = new ArrayList<>();
    database.query(
        row ->
            files.add(
                new Used(
                    new NodeFile(row.getInt(1), String.valueOf(row.getString(2))),
                    row.getLong(3),
                    row.getLong(4))),
        "SELECT node, path, live, size FROM files " + condition,
        parameters);
    return files;
  }

  /** Records a file's real length, which shows dead bytes that no commit ever referred to. */
  public void recordSize(NodeFile file, long size) throws IOException {
    database.execute(
        "UPDATE files SET size = ? WHERE node = ? AND path = ? AND size < ?",
        size,
        file.node(),
        file.path(),
        size);
  }

  /** Drops the tables and creates them empty. */
  void reset() throws IOException {
    database.recreate(
        "files",
        "node INTEGER, path TEXT, live INTEGER NOT NULL, size INTEGER NOT NULL, PRIMARY KEY (node,"
            + " path)");
    database.execute("CREATE INDEX sparse ON files (node, path) WHERE 4 * live < 3 * size");
    database.recreate(
        "file_groups", "node INTEGER, path TEXT, id INTEGER, PRIMARY KEY (node, path, id)");
  }

  /**
   * Follows a changed group; an empty value means that the group is absent. Call {@link #flush}
   * after the last change.
   */
  void change(long group, byte[] oldValue, byte[] newValue) throws IOException {
    Map<Cell, Block> oldBlocks = blocks(group, oldValue);
    Map<Cell, Block> newBlocks = blocks(group, newValue);
    for (File file : count(oldBlocks, newBlocks, -1)) {
      if (!anyIn(file, newBlocks)) {
        database.execute(
            "DELETE FROM file_groups WHERE node = ? AND path = ? AND id = ?",
            file.node,
            file.named().path(),
            group);
      }
    }
    for (File file : count(newBlocks, oldBlocks, 1)) {
      if (!anyIn(file, oldBlocks)) {
        database.execute(
            "INSERT INTO file_groups VALUES (?, ?, ?)", file.node, file.named().path(), group);
      }
    }
    for (Map.Entry<Cell, Block> old : oldBlocks.entrySet()) {
      Block now = newBlocks.get(old.getKey());
      if (!old.getValue().equals(now)) {
        forgetReplaced(old.getValue(), now);
      }
    }
  }

  /** Writes the files' new counts, and records the files that have died as garbage. */
  void flush(long sequence) throws IOException {
    LocalState local = new LocalState(database);
    for (Map.Entry<File, Bytes> change : growth.entrySet()) {
      NodeFile file = change.getKey().named();
      if (change.getValue().live == 0) {
        recordSize(file, change.getValue().size);
        continue;
      }
      Bytes old = bytesOf(file);
      long live = old.live + change.getValue().live;
      if (live < 0) {
        throw database.damaged();
      }
      if (old.live == 0) {
        local.forgetGarbage(file);
      }
      if (live > 0) {
        database.execute(
            "INSERT OR REPLACE INTO files VALUES (?, ?, ?, ?)",
            file.node(),
            file.path(),
            live,
            Math.max(old.size, change.getValue().size));
      } else {
        database.execute("DELETE FROM files WHERE node = ? AND path = ?", file.node(), file.path());
        // A segment also holds commits, so it stays until a checkpoint covers them.
        local.addGarbage(
            sequence, change.getKey().kind == Location.Kind.SEGMENT ? List.of() : List.of(file));
      }
    }
    growth.clear();
  }

  /** What a group adds to {@link #hashOfTables}. No change may be pending. */
  long hashOf(long group, byte[] value) throws StoreException {
    long sum = 0;
    for (File file : count(blocks(group, value), Map.of(), 1)) {
      sum +=
          hash(file.named(), 1) * (group + 1)
              + hash(file.named(), 2) * requireNonNull(growth.get(file)).live;
    }
    growth.clear();
    return sum;
  }

  long hashOfTables() throws IOException {
    long[] sum = {0};
    for (int table : new int[] {1, 2}) {
      database.query(
          row -> {
            sum[0] +=
                hash(new NodeFile(row.getInt(1), String.valueOf(row.getString(2))), table)
                    * row.getLong(3);
            return true;
          },
          table == 1
              ? "SELECT node, path, id + 1 FROM file_groups"
              : "SELECT node, path, live FROM files");
    }
    return sum[0];
  }

  private static long hash(NodeFile file, int table) {
    byte[] bytes = new WireWriter().number(table).number(file.node()).text(file.path()).toBytes();
    return 2L * Checksums.of(bytes, 0, bytes.length) + 1;
  }

  private Bytes bytesOf(NodeFile file) throws IOException {
    Bytes bytes = new Bytes();
    database.query(
        row -> {
          bytes.live = row.getLong(1);
          bytes.size = row.getLong(2);
          return false;
        },
        "SELECT live, size FROM files WHERE node = ? AND path = ?",
        file.node(),
        file.path());
    return bytes;
  }

  /**
   * Adds the blocks' extents, times {@code sign}, to the pending growth, and returns their files.
   * It leaves out the extents with which the {@code other} version of a block begins too.
   */
  private Set<File> count(Map<Cell, Block> blocks, Map<Cell, Block> other, int sign) {
    Set<File> files = new HashSet<>();
    blocks.forEach(
        (cell, block) -> {
          List<Extent> extents = block.extents();
          for (int i = commonExtents(block, other.get(cell)); i < extents.size(); i++) {
            Location location = extents.get(i).location();
            File file = File.of(block.node(), extents.get(i));
            files.add(file);
            Bytes bytes = growth.computeIfAbsent(file, absent -> new Bytes());
            bytes.live += (long) sign * location.bytes();
            bytes.size = Math.max(bytes.size, location.end());
          }
        });
    return files;
  }

  private static int commonExtents(Block a, @Nullable Block b) {
    if (b == null || a.node() != b.node()) {
      return 0;
    }
    int limit = Math.min(a.extents().size(), b.extents().size());
    int count = a.equals(b) ? limit : 0;
    while (count < limit && Objects.equals(a.extents().get(count), b.extents().get(count))) {
      count++;
    }
    return count;
  }

  private static boolean anyIn(File file, Map<Cell, Block> blocks) {
    for (Block block : blocks.values()) {
      for (int i = 0; block.node() == file.node && i < block.extents().size(); i++) {
        if (File.of(file.node, block.extents().get(i)).equals(file)) {
          return true;
        }
      }
    }
    return false;
  }

  /** Drops a rewritten block's record of damage. */
  private void forgetReplaced(Block old, @Nullable Block now) throws IOException {
    LocalState local = new LocalState(database);
    if (old.base().isPresent() && (now == null || !now.base().equals(old.base()))) {
      if (now != null && now.extents().stream().anyMatch(old.extents()::contains)) {
        // Only the base is hidden, and the damage may be in an extent that stays.
        local.moveDamage(old.base().get(), now.base().orElseThrow());
      } else {
        local.forgetDamage(old.base().get());
      }
    }
  }

  private static Map<Cell, Block> blocks(long group, byte[] value) throws StoreException {
    return value.length == 0 ? Map.of() : Values.group(group, value).group().blocks();
  }
}
