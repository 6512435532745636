package io.coreraid.update.internal;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.codec.internal.plan.Plan;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.update.internal.RecipeBuilder.Choice;
import io.coreraid.update.internal.RecipeBuilder.Method;
import io.coreraid.update.internal.RecipeBuilder.Methods;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeMap;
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

  private static final Methods DELTA = new Methods(Method.DIFF, Method.DIFF, Method.DIFF);
  private static final Methods REENCODE = new Methods(Method.AFRESH, Method.AFRESH, null);
  private static final List<Methods> EVERY_MIX = everyMix();

  private final Group before;
  private final Set<Cell> loggable = new HashSet<>();
  private final SortedMap<Range, RangeState> situations =
      new TreeMap<>(Comparator.comparingInt(Range::start));

  /** Reading one of the {@code lost} blocks is costed as reading its column. */
  public UpdatePlanner(GroupChange change, Set<Cell> lost) {
    before = change.before();
    SortedMap<Cell, List<Range>> replaced = change.replaced();
    SortedMap<Cell, Integer> newLengths = change.newLengths();
    newLengths.forEach(
        (cell, length) -> {
          if (!before.shape().isData(cell)
              && before.length(cell) == length
              && !lost.contains(cell)) {
            loggable.add(cell);
          }
        });
    int start = 0;
    for (int end : cuts(replaced, newLengths)) {
      Range range = new Range(start, end);
      RangeState situation = situation(range, replaced, newLengths, lost);
      if (!situation.changed().isEmpty()) {
        situations.put(range, situation);
      }
      start = end;
    }
  }

  public Planned plan(Strategy strategy) {
    Map<RangeState, Choice> choices = new HashMap<>();
    List<Plan.Stage> stages = new ArrayList<>();
    long byDiff = 0;
    long afresh = 0;
    for (Map.Entry<Range, RangeState> entry : situations.entrySet()) {
      Choice choice =
          choices.computeIfAbsent(entry.getValue(), situation -> choose(situation, strategy));
      stages.add(new Plan.Stage(entry.getKey(), choice.recipe()));
      byDiff += (long) choice.blocksByDiff() * entry.getKey().length();
      afresh += (long) choice.blocksAfresh() * entry.getKey().length();
    }
    return new Planned(
        new Plan(stages), byDiff, afresh, strategy == Strategy.LOG ? loggable : Set.of());
  }

  private Choice choose(RangeState situation, Strategy strategy) {
    if (strategy == Strategy.LOG) {
      // If the old parity is treated as zeros, the delta recipe outputs the parity's difference.
      return RecipeBuilder.build(situation.withZerosIn(loggable), DELTA);
    }
    if (strategy != Strategy.AUTO || situation.costs().isEmpty()) {
      return RecipeBuilder.build(situation, strategy == Strategy.DELTA ? DELTA : REENCODE);
    }
    return EVERY_MIX.stream()
        .map(methods -> RecipeBuilder.build(situation, methods))
        .min(Comparator.comparingLong(choice -> choice.recipe().cost(situation::cost)))
        .orElseThrow();
  }

  /** Of equally cheap mixes the first wins, so the quickest to compute come first. */
  private static List<Methods> everyMix() {
    List<Methods> mixes = new ArrayList<>();
    List<Method> methods = List.of(Method.AFRESH, Method.DIFF, Method.CHEAPER);
    for (Method rows : methods) {
      for (Method columns : methods) {
        mixes.add(new Methods(rows, columns, null));
        mixes.add(new Methods(rows, columns, Method.AFRESH));
        mixes.add(new Methods(rows, columns, Method.DIFF));
      }
    }
    return List.copyOf(mixes);
  }

  /** Both edges of every chunk in which an edit starts or ends, and the ends of the blocks. */
  private SortedSet<Integer> cuts(Map<Cell, List<Range>> replaced, Map<Cell, Integer> newLengths) {
    SortedSet<Integer> cuts = new TreeSet<>();
    for (List<Range> ranges : replaced.values()) {
      for (Range range : ranges) {
        for (int edge : new int[] {range.start(), range.end()}) {
          cuts.add(edge / CHUNK_BYTES * CHUNK_BYTES);
          cuts.add(Checksums.chunks(edge) * CHUNK_BYTES);
        }
      }
    }
    before
        .blocks()
        .values()
        .forEach(block -> cuts.add(Checksums.chunks(block.length()) * CHUNK_BYTES));
    newLengths.values().forEach(length -> cuts.add(Checksums.chunks(length) * CHUNK_BYTES));
    cuts.remove(0);
    return cuts;
  }

  private RangeState situation(
      Range range, Map<Cell, List<Range>> replaced, Map<Cell, Integer> newLengths, Set<Cell> lost) {
    RangeState situation =
        new RangeState(
            before.shape(), new TreeSet<>(), new HashSet<>(), new HashMap<>(), new HashSet<>());
    replaced.forEach(
        (cell, ranges) -> {
          Range old = range.clip(before.length(cell));
          if (ranges.stream()
              .anyMatch(edit -> edit.start() < range.end() && edit.end() > range.start())) {
            situation.changed().add(cell);
            if (old.length() > 0
                && ranges.stream()
                    .noneMatch(edit -> edit.start() <= old.start() && edit.end() >= old.end())) {
              situation.spliced().add(cell);
            }
          }
        });
    if (!situation.changed().isEmpty()) {
      before
          .blocks()
          .forEach(
              (cell, block) -> {
                long bytes = range.clip(block.length()).length();
                if (bytes > 0) {
                  situation
                      .costs()
                      .put(cell, lost.contains(cell) ? bytes * before.shape().t() : bytes);
                }
              });
      newLengths.forEach(
          (cell, length) -> {
            if (length > range.start()) {
              situation.occupied().add(cell);
            }
          });
    }
    return situation;
  }
}
