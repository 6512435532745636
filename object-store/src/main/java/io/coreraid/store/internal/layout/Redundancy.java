package io.coreraid.store.internal.layout;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.codec.internal.plan.Plan;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.GroupEntry;
import java.util.List;
import java.util.Set;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeSet;

/** The rule for writing to a damaged group: each row that changes must survive one more loss. */
final class Redundancy {
  private Redundancy() {}

  static void require(
      GroupEntry entry,
      SortedMap<Cell, Integer> newLengths,
      Plan plan,
      Set<Cell> lost,
      Set<Integer> writable)
      throws StoreException {
    if (lost.isEmpty() && isWritable(entry, writable)) {
      return;
    }
    Shape shape = entry.group().shape();
    SortedMap<Cell, List<Range>> writes = plan.writes(cell -> newLengths.getOrDefault(cell, 0));
    for (int row : writes.keySet().stream().mapToInt(Cell::row).distinct().toArray()) {
      SortedSet<Integer> lacking = new TreeSet<>();
      for (Cell cell : shape.row(row)) {
        Block block = entry.group().blocks().get(cell);
        int node = block == null ? entry.home(cell) : block.node();
        List<Range> written = writes.get(cell);
        int length = newLengths.getOrDefault(cell, 0);
        boolean staysLost = lost.contains(cell) && !List.of(new Range(0, length)).equals(written);
        if (length > 0
            && (staysLost
                || (written != null
                    && !writable.contains(node)
                    && !(entry.hasForeignData() && shape.isData(cell))))) {
          lacking.add(node);
        }
      }
      if (lacking.size() >= shape.m()) {
        throw new StoreException.Refused(
            "a row would be left with no redundancy, as its blocks on nodes "
                + lacking
                + " are offline or damaged; bring the nodes back, or use 'coreraid node replace'"
                + " and 'coreraid repair'");
      }
    }
  }

  /** Whether all the nodes that have or may get a block of the group take writes. */
  private static boolean isWritable(GroupEntry entry, Set<Integer> writable) {
    for (Block block : entry.group().blocks().values()) {
      if (!writable.contains(block.node())) {
        return false;
      }
    }
    return writable.containsAll(entry.ring());
  }
}
