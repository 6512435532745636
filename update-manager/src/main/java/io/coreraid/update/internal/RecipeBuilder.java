package io.coreraid.update.internal;

import io.coreraid.codec.internal.kernel.RowCode;
import io.coreraid.codec.internal.plan.Recipe;
import io.coreraid.codec.internal.plan.Slot;
import io.coreraid.codec.internal.plan.Step;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Builds the recipe that updates one range, with a given method for each part of the parity. */
final class RecipeBuilder {
  /** Where new parity comes from. */
  enum Method {
    /**
     * The old parity and the differences. The code is linear: parity of a diff is diff of parity.
     */
    DIFF,
    /** The other blocks of its row or column. */
    AFRESH,
    /** Whichever of the two reads less, judged for each row or column alone. */
    CHEAPER
  }

  /**
   * A method for each part of the parity.
   *
   * @param corner the method for the m parity blocks of the XOR row, computed along that row; null
   *     to compute them down their columns
   */
  record Methods(Method rows, Method columns, @Nullable Method corner) {}

  /** A recipe, and how many of the changed data blocks reach their row's parity as differences. */
  record Choice(Recipe recipe, int blocksByDiff, int blocksAfresh) {}

  private final RangeState situation;
  private final Shape shape;

  /** The blocks that change, each with its difference as a sum of {@link Step.Difference}s. */
  private final Map<Cell, List<Step.Term>> changed = new TreeMap<>();

  private final List<Step> steps = new ArrayList<>();

  private RecipeBuilder(RangeState situation) {
    this.situation = situation;
    this.shape = situation.shape();
  }

  static Choice build(RangeState situation, Methods methods) {
    return new RecipeBuilder(situation).build(methods);
  }

  private Choice build(Methods methods) {
    List<Cell> edited = situation.changed();
    edited.forEach(this::noteChange);
    int byDiff = 0;
    for (int row : edited.stream().mapToInt(Cell::row).distinct().toArray()) {
      byDiff += rowParity(row, methods.rows);
    }
    for (int column : edited.stream().mapToInt(Cell::column).distinct().toArray()) {
      columnParity(column, methods.columns);
    }
    if (methods.corner != null) {
      rowParity(shape.t(), methods.corner);
    } else {
      for (int column = shape.k(); column < shape.n(); column++) {
        columnParity(column, methods.columns);
      }
    }
    List<Slot> outputs =
        changed.keySet().stream().filter(situation::isOccupied).map(Slot::updated).toList();
    return new Choice(
        Recipe.of(steps, outputs, situation.spliced()), byDiff, edited.size() - byDiff);
  }

  /**
   * Adds the steps for a row's parity. Returns how many changed blocks reach that parity as
   * differences, which is 0 if the row is encoded afresh.
   */
  private int rowParity(int row, Method method) {
    List<Cell> data = shape.row(row).subList(0, shape.k());
    List<Cell> parity = shape.row(row).subList(shape.k(), shape.n());
    List<Cell> diffs = data.stream().filter(changed::containsKey).toList();
    boolean byDiff = useDiff(method, data, parity);
    if (byDiff) {
      RowCode code = RowCode.of(shape);
      for (int j = 0; j < parity.size(); j++) {
        List<Step.Term> terms = new ArrayList<>();
        for (Cell cell : diffs) {
          byte factor = code.coefficient(j, cell.column());
          differenceOf(cell).forEach(term -> terms.add(term.times(factor)));
        }
        update(parity.get(j), terms);
      }
    } else {
      steps.add(
          new Step.Encode(
              data.stream().flatMap(this::after).toList(),
              parity.stream().map(Slot::updated).toList()));
      parity.forEach(this::noteChange);
    }
    return byDiff ? diffs.size() : 0;
  }

  private void columnParity(int column, Method method) {
    List<Cell> above = shape.column(column).subList(0, shape.t());
    Cell parity = new Cell(shape.t(), column);
    if (useDiff(method, above, List.of(parity))) {
      update(parity, above.stream().flatMap(this::differenceOf).toList());
    } else {
      steps.add(
          new Step.Combine(
              Slot.updated(parity),
              above.stream().flatMap(this::after).map(Step.Term::of).toList()));
      noteChange(parity);
    }
  }

  /**
   * Adds the step by which parity follows differences. Later parity takes the same differences, so
   * that one pass can make it all.
   */
  private void update(Cell parity, List<Step.Term> terms) {
    steps.add(new Step.Update(Slot.updated(parity), before(parity).findAny().orElse(null), terms));
    if (situation.isOccupied(parity)) {
      changed.put(parity, terms);
    } else {
      noteChange(parity);
    }
  }

  private Stream<Step.Term> differenceOf(Cell cell) {
    return changed.getOrDefault(cell, List.of()).stream();
  }

  private boolean useDiff(Method method, List<Cell> covered, List<Cell> parity) {
    if (method != Method.CHEAPER) {
      return method == Method.DIFF;
    }
    long afresh =
        covered.stream()
            .filter(cell -> !changed.containsKey(cell))
            .mapToLong(situation::cost)
            .sum();
    return parity.stream().mapToLong(situation::cost).sum() < afresh;
  }

  /**
   * Marks a cell as changed, and adds a step for its difference. {@link Recipe#of} drops the step
   * if nothing uses it.
   */
  private void noteChange(Cell cell) {
    changed.put(cell, List.of(Step.Term.of(Slot.diff(cell))));
    steps.add(
        new Step.Difference(Slot.diff(cell), Stream.concat(before(cell), after(cell)).toList()));
  }

  /** The cell's old value, unless that is zeros. */
  private Stream<Slot> before(Cell cell) {
    return situation.cost(cell) > 0 ? Stream.of(Slot.stored(cell)) : Stream.empty();
  }

  /** The cell's new value, unless that is zeros. */
  private Stream<Slot> after(Cell cell) {
    if (!changed.containsKey(cell)) {
      return before(cell);
    }
    return situation.isOccupied(cell) ? Stream.of(Slot.updated(cell)) : Stream.empty();
  }
}
