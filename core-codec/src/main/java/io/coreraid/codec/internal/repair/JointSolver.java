package io.coreraid.codec.internal.repair;

import com.backblaze.erasure.Galois;
import io.coreraid.codec.internal.kernel.RowCode;
import io.coreraid.codec.internal.plan.Slot;
import io.coreraid.codec.internal.plan.Step;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;

/** Gauss-Jordan elimination over the row and column equations that touch some unknown blocks. */
final class JointSolver {
  private JointSolver() {}

  /**
   * Returns a step for each unknown block that the known blocks determine. Empty blocks are left
   * out of the sums.
   */
  static List<Step.Combine> solve(Shape shape, Set<Cell> unknown, Predicate<Cell> holdsBytes) {
    List<byte[]> equations = equations(shape, unknown);
    Map<Cell, byte[]> pivots = new TreeMap<>();
    for (Cell cell : unknown) {
      int at = index(shape, cell);
      byte[] pivot =
          equations.stream().filter(equation -> equation[at] != 0).findFirst().orElse(null);
      if (pivot != null) {
        equations.remove(pivot);
        equations.forEach(equation -> eliminate(equation, pivot, at));
        pivots.values().forEach(equation -> eliminate(equation, pivot, at));
        pivots.put(cell, pivot);
      }
    }
    List<Step.Combine> steps = new ArrayList<>();
    List<Cell> cells = shape.cells();
    pivots.forEach(
        (target, equation) -> {
          List<Step.Term> terms = new ArrayList<>();
          for (Cell cell : cells) {
            byte factor = equation[index(shape, cell)];
            if (factor != 0 && !cell.equals(target) && holdsBytes.test(cell)) {
              if (unknown.contains(cell)) {
                return;
              }
              terms.add(
                  new Step.Term(
                      Galois.divide(factor, equation[index(shape, target)]), Slot.stored(cell)));
            }
          }
          steps.add(new Step.Combine(Slot.stored(target), terms));
        });
    return steps;
  }

  /** Each equation is a factor for every cell, such that Σ factor·block = 0. */
  private static List<byte[]> equations(Shape shape, Set<Cell> unknown) {
    int cellCount = (shape.t() + 1) * shape.n();
    List<byte[]> equations = new ArrayList<>();
    for (int column : unknown.stream().mapToInt(Cell::column).distinct().toArray()) {
      byte[] equation = new byte[cellCount];
      shape.column(column).forEach(cell -> equation[index(shape, cell)] = 1);
      equations.add(equation);
    }
    RowCode code = RowCode.of(shape);
    for (int row : unknown.stream().mapToInt(Cell::row).distinct().toArray()) {
      for (int root = 0; root < shape.m(); root++) {
        byte[] equation = new byte[cellCount];
        for (Cell cell : shape.row(row)) {
          equation[index(shape, cell)] = code.check(root, cell.column());
        }
        equations.add(equation);
      }
    }
    return equations;
  }

  private static void eliminate(byte[] equation, byte[] pivot, int at) {
    if (equation[at] != 0) {
      byte[] times = Galois.MULTIPLICATION_TABLE[Galois.divide(equation[at], pivot[at]) & 0xFF];
      for (int i = 0; i < equation.length; i++) {
        equation[i] ^= times[pivot[i] & 0xFF];
      }
    }
  }

  private static int index(Shape shape, Cell cell) {
    return cell.row() * shape.n() + cell.column();
  }
}
