package io.coreraid.update.internal;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.codec.internal.plan.Plan;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.update.internal.RecipeBuilder.Choice;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeSet;

/**
 * Plans a change to a group, without I/O. It cuts the blocks into ranges of whole chunks within
 * which the same blocks change, and picks a recipe for each range.
 */
public final class UpdatePlanner {
  /**
   * A plan, and how many bytes update their row's parity by each method.
   *
   * @param bytesByDiff changed data that reaches its row's parity as a difference
   * @param bytesAfresh changed data whose row is encoded again
   * @param logged the blocks for which the plan gives the difference, and not the new bytes
   */
  public record Planned(Plan plan, long bytesByDiff, long bytesAfresh, Set<Cell> logged) {}

  private record Part(Range range, RangeState state) {}

  private final Shape shape;
  private final Set<Cell> lost;
  private final SortedMap<Cell, List<Range>> replaced;

  /** The blocks' lengths, row by row. */
  private final int[] oldLengths;

  private final int[] newLengths;
  private final List<Part> parts = new ArrayList<>();

  /** Reading one of the {@code lost} blocks is costed as reading its column. */
  public UpdatePlanner(GroupChange change, Set<Cell> lost) {
    this.lost = lost;
    shape = change.before().shape();
    replaced = change.replaced();
    oldLengths = change.oldLengthsByIndex();
    newLengths = change.newLengthsByIndex();
    int[] factors = new int[oldLengths.length];
    Arrays.fill(factors, 1);
    lost.forEach(cell -> factors[RangeState.indexOf(shape, cell)] = shape.t());
    int start = 0;
    for (int end : cuts()) {
      addPart(new Range(start, end), factors);
      start = end;
    }
  }

  public Planned plan(Strategy strategy) {
    Set<Cell> logged = strategy == Strategy.LOG ? loggable() : Set.of();
    List<Plan.Stage> stages = new ArrayList<>();
    long byDiff = 0;
    long afresh = 0;
    for (Part part : parts) {
      // If the old parity is treated as zeros, the delta recipe outputs the parity's difference.
      Choice choice =
          strategy == Strategy.LOG
              ? Recipes.choose(part.state.withZerosIn(logged), Strategy.DELTA)
              : Recipes.choose(part.state, strategy);
      stages.add(new Plan.Stage(part.range, choice.recipe()));
      byDiff += (long) choice.blocksByDiff() * part.range.length();
      afresh += (long) choice.blocksAfresh() * part.range.length();
    }
    return new Planned(new Plan(stages), byDiff, afresh, logged);
  }

  /** The parity blocks that are not lost, and keep their lengths. */
  private Set<Cell> loggable() {
    Set<Cell> loggable = new HashSet<>();
    for (Cell cell : shape.cells()) {
      int index = RangeState.indexOf(shape, cell);
      if (!shape.isData(cell)
          && newLengths[index] > 0
          && newLengths[index] == oldLengths[index]
          && !lost.contains(cell)) {
        loggable.add(cell);
      }
    }
    return loggable;
  }

  /** Both edges of every chunk in which an edit starts or ends, and the ends of the blocks. */
  private SortedSet<Integer> cuts() {
    SortedSet<Integer> cuts = new TreeSet<>();
    for (List<Range> ranges : replaced.values()) {
      for (Range range : ranges) {
        for (int edge : new int[] {range.start(), range.end()}) {
          cuts.add(edge / CHUNK_BYTES * CHUNK_BYTES);
          cuts.add(Checksums.chunks(edge) * CHUNK_BYTES);
        }
      }
    }
    for (int[] lengths : List.of(oldLengths, newLengths)) {
      for (int i = 0; i < lengths.length; i++) {
        if (i == 0 || lengths[i] != lengths[i - 1]) {
          cuts.add(Checksums.chunks(lengths[i]) * CHUNK_BYTES);
        }
      }
    }
    cuts.remove(0);
    return cuts;
  }

  /** Adds the range, unless nothing changes in it. {@code factors} weigh each block's reads. */
  private void addPart(Range range, int[] factors) {
    RangeState state = null;
    for (Map.Entry<Cell, List<Range>> block : replaced.entrySet()) {
      Range old = range.clip(oldLengths[RangeState.indexOf(shape, block.getKey())]);
      boolean changed = false;
      boolean spliced = old.length() > 0;
      for (Range edit : block.getValue()) {
        changed |= edit.start() < range.end() && edit.end() > range.start();
        spliced &= edit.start() > old.start() || edit.end() < old.end();
      }
      if (changed) {
        state = state != null ? state : new RangeState(shape);
        state.setChanged(block.getKey(), spliced);
      }
    }
    if (state != null) {
      for (int i = 0; i < oldLengths.length; i++) {
        state.set(
            i,
            (long) range.clip(oldLengths[i]).length() * factors[i],
            newLengths[i] > range.start());
      }
      state.reduceCosts();
      parts.add(new Part(range, state));
    }
  }
}
