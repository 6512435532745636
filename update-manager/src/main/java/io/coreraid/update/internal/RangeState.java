package io.coreraid.update.internal;

import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.SortedSet;

/**
 * Everything that determines the recipe for one range of an update. Ranges with equal situations
 * share a recipe.
 *
 * @param changed the data blocks that change in the range
 * @param spliced the changed blocks that keep some old bytes in the range
 * @param costs the cost of reading each block that has old bytes in the range
 * @param occupied the blocks that have bytes in the range after the update
 */
record RangeState(
    Shape shape,
    SortedSet<Cell> changed,
    Set<Cell> spliced,
    Map<Cell, Long> costs,
    Set<Cell> occupied) {
  long cost(Cell cell) {
    return costs.getOrDefault(cell, 0L);
  }

  RangeState withZerosIn(Set<Cell> cells) {
    Map<Cell, Long> others = new HashMap<>(costs);
    others.keySet().removeAll(cells);
    return new RangeState(shape, changed, spliced, others, occupied);
  }
}
