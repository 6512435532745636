package io.coreraid.codec.model;

/** The place of a block in its group. Cells sort row by row. */
public record Cell(int row, int column) implements Comparable<Cell> {
  @Override
  public int compareTo(Cell other) {
    return row != other.row
        ? Integer.compare(row, other.row)
        : Integer.compare(column, other.column);
  }

  @Override
  public String toString() {
    return "r" + row + "c" + column;
  }
}
