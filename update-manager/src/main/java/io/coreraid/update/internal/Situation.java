package io.coreraid.update.internal;

import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.SortedSet;

/**
 * All that decides the recipe for a range of an update.
 *
 * @param changed the data blocks that change there
 * @param spliced those of them that keep some old bytes there
 * @param costs the cost of reading each block that has old bytes there
 * @param occupied the blocks that have bytes there afterwards
 */
record Situation(
    Shape shape,
    SortedSet<Cell> changed,
    Set<Cell> spliced,
    Map<Cell, Long> costs,
    Set<Cell> occupied) {
  long cost(Cell cell) {
    return costs.getOrDefault(cell, 0L);
  }

  Situation withZerosIn(Set<Cell> cells) {
    Map<Cell, Long> others = new HashMap<>(costs);
    others.keySet().removeAll(cells);
    return new Situation(shape, changed, spliced, others, occupied);
  }
}
