package io.coreraid.store.internal.catalog;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.io.Pipeline;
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
 * Tables derived from the group entries: how many live bytes each container and segment holds, and
 * which groups have them. They change in the same SQLite transaction as the entries, and are not
 * journalled. A file counts as unused only if both tables say so. Not thread-safe.
 */
public final class FileUsage {
  static final List<String> SCHEMA =
      List.of(
          "CREATE TABLE files (node INTEGER, path TEXT, live INTEGER NOT NULL, size INTEGER NOT"
              + " NULL, PRIMARY KEY (node, path)) WITHOUT ROWID",
          "CREATE INDEX half_dead ON files (node, path) WHERE 2 * live < size",
          "CREATE TABLE file_groups (node INTEGER, path TEXT, id INTEGER, PRIMARY KEY (node, path,"
              + " id)) WITHOUT ROWID",
          "CREATE INDEX garbage_by_file ON garbage (node, path)");

  private record File(int node, Location.Kind kind, long id) {
    NodeFile named() {
      return new NodeFile(node, kind.path(id));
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

  /** Whether any group has an extent in this container or segment. */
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

  /** The containers of which less than this share is live. Up to a half, an index answers. */
  public List<NodeFile> sparseContainers(double liveShare) throws IOException {
    List<NodeFile> files = new ArrayList<>();
    database.query(
        row -> files.add(new NodeFile(row.getInt(1), String.valueOf(row.getString(2)))),
        "SELECT node, path FROM files WHERE "
            + (liveShare <= 0.5 ? "2 * live < size AND " : "")
            + "live < ? * size",
        liveShare);
    files.removeIf(file -> !file.path().startsWith(Location.Kind.CONTAINER.directory()));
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
    database.execute("DROP TABLE IF EXISTS files");
    database.execute("DROP TABLE IF EXISTS file_groups");
    database.execute("DROP INDEX IF EXISTS garbage_by_file");
    for (String table : SCHEMA) {
      database.execute(table);
    }
  }

  /**
   * Follows a changed catalog entry; an empty value means that the entry is absent. Call {@link
   * #flush} after the last change.
   */
  void change(long sequence, byte[] key, byte[] oldValue, byte[] newValue) throws IOException {
    if (!Keys.isGroup(key)) {
      return;
    }
    long group = Keys.numberOf(key);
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
        forgetReplaced(sequence, old.getValue(), now);
      }
    }
  }

  /** Writes the files' new counts, and records the containers that have died as garbage. */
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

  /**
   * Returns a receiver for every entry of the catalog, after which {@link #verify} may be called.
   */
  Pipeline.Receiver<Entry> recount(long[] sum) {
    return entry -> {
      if (Keys.isGroup(entry.key())) {
        long group = Keys.numberOf(entry.key());
        for (File file : count(blocks(group, entry.value()), Map.of(), 1)) {
          sum[0] +=
              hash(file.named(), 1) * (group + 1)
                  + hash(file.named(), 2) * requireNonNull(growth.get(file)).live;
        }
        growth.clear();
      }
    };
  }

  /** Throws unless the tables give the sum that {@link #recount} found. */
  void verify(long expected) throws IOException {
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
    if (sum[0] != expected) {
      throw database.damaged();
    }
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
            if (location.kind() != Location.Kind.OWN_FILE) {
              File file = new File(block.node(), location.kind(), location.file());
              files.add(file);
              Bytes bytes = growth.computeIfAbsent(file, absent -> new Bytes());
              bytes.live += (long) sign * location.bytes();
              bytes.size = Math.max(bytes.size, location.end());
            }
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
        Location location = block.extents().get(i).location();
        if (location.file() == file.id && location.kind() == file.kind) {
          return true;
        }
      }
    }
    return false;
  }

  /** Drops a rewritten block's record of damage, and records its files of format 1 as garbage. */
  private void forgetReplaced(long sequence, Block old, @Nullable Block now) throws IOException {
    LocalState local = new LocalState(database);
    if (old.base().isPresent() && (now == null || !now.base().equals(old.base()))) {
      if (now != null && now.extents().stream().anyMatch(old.extents()::contains)) {
        // Only the base is hidden, and the damage may be in an extent that stays.
        local.moveDamage(old.base().get(), now.base().orElseThrow());
      } else {
        local.forgetDamage(old.base().get());
      }
    }
    for (Extent extent : old.extents()) {
      if (extent.location().kind() == Location.Kind.OWN_FILE
          && (now == null || !now.extents().contains(extent))) {
        local.addGarbage(sequence, List.of(new NodeFile(old.node(), extent.path())));
      }
    }
  }

  private static Map<Cell, Block> blocks(long group, byte[] value) throws StoreException {
    return value.length == 0 ? Map.of() : Values.group(group, value).group().blocks();
  }
}
