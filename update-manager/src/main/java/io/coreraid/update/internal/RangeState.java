package io.coreraid.update.internal;

import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Everything that determines the recipe for one range of an update. Ranges with equal states share
 * a recipe, so a state must not change once it has been compared.
 */
final class RangeState {
  /** A data block that changes in the range. */
  private static final int CHANGED = 1;

  /** A changed block that keeps some old bytes in the range. */
  private static final int SPLICED = 2;

  /** A block that has bytes in the range after the update. */
  private static final int OCCUPIED = 4;

  private static final int FLAG_BITS = 3;
  private static final int FLAGS = (1 << FLAG_BITS) - 1;

  private final Shape shape;

  /** For each cell, row by row: the cost of reading its old bytes, and below that its flags. */
  private final long[] cells;

  RangeState(Shape shape) {
    this(shape, new long[shape.n() * (shape.t() + 1)]);
  }

  private RangeState(Shape shape, long[] cells) {
    this.shape = shape;
    this.cells = cells;
  }

  /** The place of a cell in an array that has the cells row by row. */
  static int indexOf(Shape shape, Cell cell) {
    return cell.row() * shape.n() + cell.column();
  }

  void setChanged(Cell cell, boolean spliced) {
    cells[indexOf(shape, cell)] |= spliced ? CHANGED | SPLICED : CHANGED;
  }

  void set(int index, long cost, boolean occupied) {
    cells[index] |= cost << FLAG_BITS | (occupied ? OCCUPIED : 0);
  }

  Shape shape() {
    return shape;
  }

  int cellCount() {
    return cells.length;
  }

  List<Cell> changed() {
    return cellsWith(CHANGED);
  }

  List<Cell> spliced() {
    return cellsWith(SPLICED);
  }

  boolean isOccupied(Cell cell) {
    return (cells[indexOf(shape, cell)] & OCCUPIED) != 0;
  }

  /** The cost of reading a block's old bytes in the range; 0 if it has none there. */
  long cost(Cell cell) {
    return cells[indexOf(shape, cell)] >>> FLAG_BITS;
  }

  RangeState withZerosIn(Set<Cell> zeros) {
    long[] others = cells.clone();
    for (Cell cell : zeros) {
      others[indexOf(shape, cell)] &= FLAGS;
    }
    return new RangeState(shape, others);
  }

  /**
   * Divides the costs by their greatest common divisor. Only their ratios matter to a recipe, so
   * ranges of different lengths can then share one.
   */
  void reduceCosts() {
    long divisor = 0;
    for (long cell : cells) {
      for (long other = cell >>> FLAG_BITS; other != 0 && other != divisor; ) {
        long rest = divisor % other;
        divisor = other;
        other = rest;
      }
    }
    for (int i = 0; divisor > 1 && i < cells.length; i++) {
      cells[i] = ((cells[i] >>> FLAG_BITS) / divisor) << FLAG_BITS | (cells[i] & FLAGS);
    }
  }

  private List<Cell> cellsWith(int flag) {
    List<Cell> found = new ArrayList<>();
    for (int i = 0; i < cells.length; i++) {
      if ((cells[i] & flag) != 0) {
        found.add(new Cell(i / shape.n(), i % shape.n()));
      }
    }
    return found;
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof RangeState state
        && shape.equals(state.shape)
        && Arrays.equals(cells, state.cells);
  }

  @Override
  public int hashCode() {
    return Arrays.hashCode(cells);
  }
}
