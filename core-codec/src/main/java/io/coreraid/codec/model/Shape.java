package io.coreraid.codec.model;

import java.util.ArrayList;
import java.util.List;

/**
 * CORE(n,k,t): a matrix of t+1 rows and n columns. Each row is a Reed-Solomon codeword with k data
 * blocks, and row t is the XOR of the rows above it.
 */
public record Shape(int n, int k, int t) {
  /** Throws {@link IllegalArgumentException} unless 1 ≤ k &lt; n ≤ 255 and 1 ≤ t &lt; n. */
  public Shape {
    if (k < 1 || k >= n || n > 255 || t < 1 || t >= n) {
      throw new IllegalArgumentException(
          "CORE("
              + n
              + ","
              + k
              + ","
              + t
              + ") is impossible: N,K,T needs 1 <= K < N <= 255 and 1 <= T < N");
    }
  }

  /** Parity blocks in a row. */
  public int m() {
    return n - k;
  }

  /** Bytes stored for each byte of data in a full group. */
  public double spaceRatio() {
    return (double) n * (t + 1) / (k * t);
  }

  /** Every cell of the matrix, row by row. */
  public List<Cell> cells() {
    List<Cell> cells = new ArrayList<>();
    for (int row = 0; row <= t; row++) {
      cells.addAll(row(row));
    }
    return cells;
  }

  /** The n cells of a row, data first. */
  public List<Cell> row(int row) {
    List<Cell> cells = new ArrayList<>(n);
    for (int column = 0; column < n; column++) {
      cells.add(new Cell(row, column));
    }
    return cells;
  }

  /** The t+1 cells of a column, its XOR last. */
  public List<Cell> column(int column) {
    List<Cell> cells = new ArrayList<>(t + 1);
    for (int row = 0; row <= t; row++) {
      cells.add(new Cell(row, column));
    }
    return cells;
  }

  /** Whether the cell holds data rather than parity of either kind. */
  public boolean isData(Cell cell) {
    return cell.row() < t && cell.column() < k;
  }

  @Override
  public String toString() {
    return "CORE(" + n + "," + k + "," + t + ")";
  }
}
