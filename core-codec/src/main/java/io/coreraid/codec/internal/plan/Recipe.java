package io.coreraid.codec.internal.plan;

import io.coreraid.codec.model.Cell;
import java.util.ArrayDeque;
import java.util.Collection;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.ToLongFunction;

/**
 * What to do at each byte position of a range.
 *
 * @param reads the cells whose stored bytes are fetched
 * @param incoming the cells whose updated bytes come from the caller, on top of the stored bytes if
 *     those are read
 * @param outputs the results, at most one for a cell
 */
public record Recipe(List<Cell> reads, List<Cell> incoming, List<Step> steps, List<Slot> outputs) {
  public Recipe {
    reads = List.copyOf(reads);
    incoming = List.copyOf(incoming);
    steps = List.copyOf(steps);
    outputs = List.copyOf(outputs);
  }

  /**
   * Builds a recipe from only those steps that the outputs depend on. Inputs that no step produces
   * become reads or incoming bytes; the cells in {@code alsoRead} are read regardless.
   */
  public static Recipe of(List<Step> steps, List<Slot> outputs, Collection<Cell> alsoRead) {
    Set<Slot> needed = new HashSet<>(outputs);
    Deque<Step> kept = new ArrayDeque<>();
    for (int i = steps.size() - 1; i >= 0; i--) {
      Step step = steps.get(i);
      boolean used = false;
      for (Slot output : step.outputs()) {
        used |= needed.remove(output);
      }
      if (used) {
        needed.addAll(step.inputs());
        kept.addFirst(step);
      }
    }
    Set<Cell> reads = new TreeSet<>(alsoRead);
    Set<Cell> incoming = new TreeSet<>();
    for (Slot slot : needed) {
      switch (slot.version()) {
        case STORED -> reads.add(slot.cell());
        case UPDATED -> incoming.add(slot.cell());
        case DIFF -> throw new IllegalArgumentException("no step makes " + slot);
      }
    }
    return new Recipe(List.copyOf(reads), List.copyOf(incoming), List.copyOf(kept), outputs);
  }

  /** The total cost of the reads. */
  public long cost(ToLongFunction<Cell> costOfReading) {
    long cost = 0;
    for (Cell cell : reads) {
      cost += costOfReading.applyAsLong(cell);
    }
    return cost;
  }
}
