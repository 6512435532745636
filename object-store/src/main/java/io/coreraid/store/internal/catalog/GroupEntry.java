package io.coreraid.store.internal.catalog;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/**
 * A group, where its blocks belong, and how its t data rows are used.
 *
 * @param ring n different nodes; {@link #position} maps each cell to one of them
 * @param hasForeignData whether its data blocks are foreign blocks, which need not follow the ring
 */
public record GroupEntry(Group group, List<Integer> ring, List<Row> rows, boolean hasForeignData) {
  public GroupEntry {
    ring = List.copyOf(ring);
    rows = List.copyOf(rows);
  }

  public static GroupEntry fromBytes(long id, byte[] bytes) throws StoreException {
    return Values.group(id, bytes);
  }

  /** The entry in the catalog's encoding, without its id. */
  public byte[] toBytes() {
    return Values.encode(this);
  }

  public long id() {
    return group.id();
  }

  /**
   * A cell's index in the ring. Each row is shifted by one, so that no two blocks of a row or of a
   * column share a node.
   */
  public static int position(Shape shape, Cell cell) {
    return (cell.column() + cell.row()) % shape.n();
  }

  /** The node that a block belongs on. */
  public int home(Cell cell) {
    return ring.get(position(group.shape(), cell));
  }

  /** Whether the node is in the ring or still holds a block. */
  public boolean uses(int node) {
    return ring.contains(node)
        || group.blocks().values().stream().anyMatch(block -> block.node() == node);
  }

  public long liveBytes() {
    return rows.stream().mapToLong(Row::liveBytes).sum();
  }

  public GroupEntry withGroup(Group newGroup) {
    return new GroupEntry(newGroup, ring, rows, hasForeignData);
  }

  public GroupEntry withRow(int index, Row row) {
    List<Row> newRows = new ArrayList<>(rows);
    newRows.set(index, row);
    return new GroupEntry(group, ring, newRows, hasForeignData);
  }

  /**
   * A copy with {@code substitute} in place of {@code node} in the ring. Blocks stay where they
   * are.
   */
  public GroupEntry withNodeReplaced(int node, int substitute) {
    return withRing(ring.stream().map(id -> id == node ? substitute : id).toList());
  }

  public GroupEntry withRing(List<Integer> newRing) {
    return new GroupEntry(group, newRing, rows, hasForeignData);
  }

  /** The files that the group refers to. */
  public Set<NodeFile> files() {
    Set<NodeFile> files = new LinkedHashSet<>();
    for (Block block : group.blocks().values()) {
      block.extents().forEach(extent -> files.add(new NodeFile(block.node(), extent.path())));
    }
    return files;
  }

  /** Whether so many of its nodes take no writes that a changed row could have no redundancy. */
  public boolean lacksNodes(Set<Integer> writable) {
    return ring.stream().filter(node -> !writable.contains(node)).count() >= group.shape().m();
  }
}
