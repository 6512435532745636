package io.coreraid.codec.internal.repair;

import com.backblaze.erasure.Matrix;
import io.coreraid.codec.internal.kernel.RowCode;
import io.coreraid.codec.internal.plan.Recipe;
import io.coreraid.codec.internal.plan.Slot;
import io.coreraid.codec.internal.plan.Step;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.ToLongFunction;
import java.util.stream.Stream;

/**
 * Finds a schedule that reads few bytes. A column rebuilds one lost block with t reads, and a row
 * rebuilds up to m with k reads, so the choice is which rows to decode. The planner tries each set
 * of damaged rows, leaves the rest to the columns, and keeps the cheapest; XOR wins a tie. If rows
 * and columns both get stuck, it solves their equations together.
 */
public final class RepairPlanner {
  /** With more damaged rows than this, the search is greedy instead of trying every set of rows. */
  private static final int MAX_SEARCHED_ROWS = 6;

  private static final int MAX_CACHED = 256;
  private static final int MAX_CACHED_CELLS = 2048;

  private record Problem(Shape shape, List<Long> bytes, Set<Cell> lost, Set<Cell> wanted) {}

  /** A lost node leaves the same few patterns in every group, and in every slice of each. */
  private static final Map<Problem, Schedule> SOLVED = new ConcurrentHashMap<>();

  private final Shape shape;
  private final ToLongFunction<Cell> bytes;
  private final Set<Cell> lost = new TreeSet<>();
  private final Set<Cell> wanted = new TreeSet<>();

  private RepairPlanner(Shape shape, ToLongFunction<Cell> bytes) {
    this.shape = shape;
    this.bytes = bytes;
  }

  /**
   * Plans to output the wanted blocks, lost or not, without reading a lost one.
   *
   * @param bytes the size of each block; an empty block is known to be zeros even when lost
   */
  public static Schedule plan(
      Shape shape, ToLongFunction<Cell> bytes, Set<Cell> lost, Set<Cell> wanted) {
    if (shape.n() * (shape.t() + 1) > MAX_CACHED_CELLS) {
      return search(shape, bytes, lost, wanted);
    }
    List<Long> sizes = new ArrayList<>();
    for (Cell cell : shape.cells()) {
      sizes.add(bytes.applyAsLong(cell));
    }
    Problem problem = new Problem(shape, sizes, Set.copyOf(lost), Set.copyOf(wanted));
    Schedule schedule = SOLVED.get(problem);
    if (schedule == null) {
      schedule = search(shape, bytes, lost, wanted);
      if (SOLVED.size() >= MAX_CACHED) {
        SOLVED.clear();
      }
      SOLVED.put(problem, schedule);
    }
    return schedule;
  }

  private static Schedule search(
      Shape shape, ToLongFunction<Cell> bytes, Set<Cell> lost, Set<Cell> wanted) {
    RepairPlanner planner = new RepairPlanner(shape, bytes);
    lost.stream().filter(planner::holdsBytes).forEach(planner.lost::add);
    wanted.stream().filter(planner::holdsBytes).forEach(planner.wanted::add);
    return planner.cheapest();
  }

  private boolean holdsBytes(Cell cell) {
    return bytes.applyAsLong(cell) > 0;
  }

  private Schedule cheapest() {
    List<Integer> rows = lost.stream().map(Cell::row).distinct().toList();
    Peeling withAllRows = Peeling.of(shape, lost, Set.copyOf(rows));
    if (!Collections.disjoint(withAllRows.stuck(), wanted)) {
      return schedule(withAllRows, JointSolver.solve(shape, withAllRows.stuck(), this::holdsBytes));
    }
    Schedule best = schedule(withAllRows, List.of());
    if (rows.size() <= MAX_SEARCHED_ROWS) {
      for (int mask = (1 << rows.size()) - 2; mask >= 0; mask--) {
        Set<Integer> chosen = new HashSet<>();
        BitSet.valueOf(new long[] {mask}).stream().forEach(bit -> chosen.add(rows.get(bit)));
        best = improve(best, chosen).orElse(best);
      }
      return best;
    }
    Set<Integer> chosen = new HashSet<>(rows);
    for (Integer row : rows) {
      chosen.remove(row);
      Optional<Schedule> better = improve(best, chosen);
      if (better.isEmpty()) {
        chosen.add(row);
      }
      best = better.orElse(best);
    }
    return improve(best, Set.of()).orElse(best);
  }

  private Optional<Schedule> improve(Schedule best, Set<Integer> decodedRows) {
    Peeling peeling = Peeling.of(shape, lost, decodedRows);
    if (!Collections.disjoint(peeling.stuck(), wanted)) {
      return Optional.empty();
    }
    Schedule other = schedule(peeling, List.of());
    long saving = best.recipe().cost(bytes) - other.recipe().cost(bytes);
    boolean better = saving > 0 || (saving == 0 && other.byXor().size() >= best.byXor().size());
    return better ? Optional.of(other) : Optional.empty();
  }

  private Schedule schedule(Peeling peeling, List<Step.Combine> joint) {
    // Blocks that are read or rebuilt anyway cost nothing extra as inputs to decoding a row.
    Set<Cell> inHand = new HashSet<>(wanted);
    for (Peeling.Move move : peeling.moves()) {
      if (move.byColumn() && wanted.contains(move.cells().get(0))) {
        inHand.addAll(shape.column(move.cells().get(0).column()));
      }
    }
    List<Step> steps = new ArrayList<>();
    Set<Cell> byXor = new HashSet<>();
    for (Peeling.Move move : peeling.moves()) {
      if (move.byColumn()) {
        steps.add(xorColumn(move.cells().get(0)));
        byXor.add(move.cells().get(0));
      } else {
        steps.addAll(decodeRow(move.cells(), inHand));
      }
    }
    steps.addAll(joint);
    Set<Cell> unrecoverable = new TreeSet<>(peeling.stuck());
    joint.forEach(step -> unrecoverable.remove(step.output().cell()));
    unrecoverable.retainAll(wanted);
    List<Slot> outputs =
        wanted.stream().filter(cell -> !unrecoverable.contains(cell)).map(Slot::stored).toList();
    byXor.retainAll(wanted);
    return new Schedule(Recipe.of(steps, outputs, List.of()), byXor, unrecoverable);
  }

  private Step xorColumn(Cell target) {
    List<Step.Term> terms = new ArrayList<>();
    for (Cell cell : shape.column(target.column())) {
      if (!cell.equals(target) && holdsBytes(cell)) {
        terms.add(Step.Term.of(Slot.stored(cell)));
      }
    }
    return new Step.Combine(Slot.stored(target), terms);
  }

  private List<Step> decodeRow(List<Cell> targets, Set<Cell> inHand) {
    List<Cell> known = shape.row(targets.get(0).row());
    known.removeAll(targets);
    known.sort(Comparator.comparingLong(cell -> helperCost(cell, inHand)));
    List<Cell> helpers = known.subList(0, shape.k());
    int[] unknown =
        Stream.concat(targets.stream(), known.stream().skip(shape.k()))
            .mapToInt(Cell::column)
            .toArray();
    Matrix factors = RowCode.of(shape).solve(unknown);
    List<Step> steps = new ArrayList<>();
    for (int i = 0; i < targets.size(); i++) {
      List<Step.Term> terms = new ArrayList<>();
      for (Cell helper : helpers) {
        if (holdsBytes(helper)) {
          terms.add(new Step.Term(factors.get(i, helper.column()), Slot.stored(helper)));
        }
      }
      steps.add(new Step.Combine(Slot.stored(targets.get(i)), terms));
    }
    return steps;
  }

  private long helperCost(Cell cell, Set<Cell> inHand) {
    if (!holdsBytes(cell)) {
      return -1;
    }
    if (inHand.contains(cell)) {
      return 0;
    }
    return lost.contains(cell) ? Long.MAX_VALUE : bytes.applyAsLong(cell);
  }
}
