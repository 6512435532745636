package io.coreraid.blocks.internal.group;

import io.coreraid.codec.internal.repair.Tolerance;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;

/**
 * Where a group's blocks really are. A cluster may have moved some, to balance or retire nodes.
 *
 * @param lost blocks that are out of reach, owed, cut short, known as damaged, or stale
 * @param stale foreign blocks whose files have changed or been deleted, and which need no repair
 * @param misplaced blocks that are readable, but not wholly on their own node
 * @param holders for each block that is not lost, the identities of the nodes that hold all of it
 */
public record GroupLocations(
    Set<Cell> lost, Set<Cell> stale, Set<Cell> misplaced, SortedMap<Cell, List<String>> holders) {

  /** The lost blocks that need repair, which are all but the stale ones. */
  public Set<Cell> missing() {
    Set<Cell> missing = new TreeSet<>(lost);
    missing.removeAll(stale);
    return missing;
  }

  /**
   * How many more nodes the group can lose, up to {@code limit}, or -1 if it has lost data already.
   * A block that no single node holds whole counts as lost.
   */
  public int tolerance(Tolerance tolerance, Shape shape, int limit) {
    SortedMap<Cell, List<String>> all = new TreeMap<>(holders);
    lost.forEach(cell -> all.put(cell, List.of()));
    Set<Cell> wanted = new HashSet<>(all.keySet());
    wanted.removeIf(cell -> stale.contains(cell) || (!stale.isEmpty() && !shape.isData(cell)));
    return tolerance.of(shape, all, wanted, limit);
  }
}
