package io.coreraid.codec.model;

import org.jspecify.annotations.Nullable;

/** The place of a block in its group. Cells sort row by row. */
public record Cell(int row, int column) implements Comparable<Cell> {
  @Override
  public int compareTo(Cell other) {
    return row != other.row
        ? Integer.compare(row, other.row)
        : Integer.compare(column, other.column);
  }

  // Handwritten, because a record's generated equals and hashCode are slow until JIT-compiled, and
  // planning calls them from the start.
  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Cell cell && row == cell.row && column == cell.column;
  }

  @Override
  public int hashCode() {
    return 257 * row + column;
  }

  @Override
  public String toString() {
    return "r" + row + "c" + column;
  }
}
