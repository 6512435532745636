package io.coreraid.hdfs.internal.foreign;

import io.coreraid.blocks.internal.group.GroupWire;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Entry;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.Keys;
import io.coreraid.store.internal.catalog.RowId;
import io.coreraid.store.internal.catalog.Values;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * An HDFS file that is protected where it is. Its rows cover its blocks from the first on, but not
 * yet all of them while it is being encoded.
 *
 * @param path where it was last seen
 * @param originalReplication the replication that it had before, and gets back whenever parity does
 *     not cover it
 * @param targetReplication its replication while parity covers it
 * @param unraiding whether its parity is to go, once it has its replicas back
 */
public record ProtectedFile(
    long inode,
    String path,
    String codec,
    Shape shape,
    int originalReplication,
    int targetReplication,
    boolean unraiding,
    List<RowId> rows,
    Set<Flag> flags) {
  /** What is known of a file's progress. */
  public enum Flag {
    /** Its path is in the catalog's index. */
    INDEXED(1),
    /** It needs another look, whether or not it changes. */
    UNFINISHED(2),
    /** It has never had both its target replication and its blocks apart. */
    NEW(4),
    /** It was left at its target replication, so any other is a user's doing. */
    STEADY(8),
    /** A user chose its target replication, which policies then leave alone. */
    PINNED(16),
    /** It got its replicas back for a snapshot, which still has it if it is moved away. */
    SNAPSHOTTED(32);

    private final int bit;

    Flag(int bit) {
      this.bit = bit;
    }
  }

  public ProtectedFile {
    rows = List.copyOf(rows);
    flags = Set.copyOf(flags);
  }

  public boolean is(Flag flag) {
    return flags.contains(flag);
  }

  public ProtectedFile with(Flag flag, boolean on) {
    Set<Flag> changed = new HashSet<>(flags);
    changed.remove(flag);
    changed.addAll(on ? Set.of(flag) : Set.of());
    return new ProtectedFile(
        inode,
        path,
        codec,
        shape,
        originalReplication,
        targetReplication,
        unraiding,
        rows,
        changed);
  }

  public ProtectedFile pinnedAt(int replication) {
    return new ProtectedFile(
            inode, path, codec, shape, originalReplication, replication, unraiding, rows, flags)
        .with(Flag.PINNED, true);
  }

  /** Whether both are to be protected alike. */
  public boolean hasGoalOf(ProtectedFile other) {
    return codec.equals(other.codec)
        && shape.equals(other.shape)
        && targetReplication == other.targetReplication
        && unraiding == other.unraiding;
  }

  public ProtectedFile with(String newPath, List<RowId> newRows) {
    return new ProtectedFile(
        inode,
        newPath,
        codec,
        shape,
        originalReplication,
        targetReplication,
        unraiding,
        newRows,
        flags);
  }

  public ProtectedFile asUnraiding() {
    return new ProtectedFile(
            inode, path, codec, shape, originalReplication, targetReplication, true, rows, flags)
        .with(Flag.STEADY, false)
        .with(Flag.UNFINISHED, true);
  }

  public List<Long> groups() {
    return rows.stream().map(RowId::group).distinct().toList();
  }

  /**
   * Finds a file's groups without the index, from all of a journal's entries in commit order, which
   * it reads twice. Empty if the file is not protected.
   */
  public static List<GroupEntry> groupsIn(Entry.Source journal, long inode) throws IOException {
    byte[] key = Keys.foreignFile(inode);
    byte[][] value = {{}};
    journal.forEach(entry -> value[0] = Arrays.equals(entry.key(), key) ? entry.value() : value[0]);
    if (value[0].length == 0) {
      return List.of();
    }
    Map<ByteBuffer, byte[]> found = new LinkedHashMap<>();
    of(inode, value[0])
        .groups()
        .forEach(id -> found.put(ByteBuffer.wrap(Keys.group(id)), new byte[0]));
    journal.forEach(entry -> found.replace(ByteBuffer.wrap(entry.key()), entry.value()));
    List<GroupEntry> groups = new ArrayList<>();
    for (Map.Entry<ByteBuffer, byte[]> group : found.entrySet()) {
      groups.add(Values.group(group.getKey().getLong(1), group.getValue()));
    }
    return groups;
  }

  byte[] toBytes() {
    WireWriter out = GroupWire.write(new WireWriter().text(path).text(codec), shape);
    out.number(originalReplication)
        .number(targetReplication)
        .number(unraiding ? 1 : 0)
        .number(rows.size());
    rows.forEach(rowId -> out.number(rowId.group()).number(rowId.row()));
    int bits = flags.stream().mapToInt(flag -> flag.bit).sum();
    return (bits == 0 ? out : out.number(bits)).toBytes();
  }

  static ProtectedFile of(long inode, byte[] value) throws StoreException {
    WireReader in = new WireReader(value);
    ProtectedFile head =
        new ProtectedFile(
            inode,
            in.text(),
            in.text(),
            GroupWire.shape(in),
            in.smallNumber(),
            in.smallNumber(),
            in.number(1) == 1,
            List.of(),
            Set.of());
    List<RowId> rows = new ArrayList<>();
    for (int count = in.count(); count > 0; count--) {
      rows.add(new RowId(in.number(), (int) in.number(254)));
    }
    long bits = in.hasMore() ? in.number() : 0;
    ProtectedFile file = head.with(head.path, rows);
    for (Flag flag : Flag.values()) {
      file = file.with(flag, (bits & flag.bit) != 0);
    }
    return file;
  }
}
