package io.coreraid.codec.internal.kernel;

import com.backblaze.erasure.Galois;
import com.backblaze.erasure.Matrix;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.util.Arrays;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;

/**
 * Reed-Solomon in generator-polynomial form, as in HDFS-RAID. A row is a polynomial in which data
 * block i is the coefficient of x^(m+i) and parity block j that of x^j. Parity is chosen so that α⁰
 * … α^(m−1) are roots, with α = 2; those m equations determine any m blocks from the other k.
 * Immutable.
 */
public final class RowCode {
  private static final Map<Integer, RowCode> CODES = new ConcurrentHashMap<>();

  private final int m;
  private final Matrix checks;
  private final byte[][] generator;

  private RowCode(int n, int k) {

    this.m = n - k;
    checks = new Matrix(m, n);
    for (int root = 0; root < m; root++) {
      for (int column = 0; column < n; column++) {
        int degree = column < k ? m + column : column - k;
        checks.set(root, column, Galois.exp((byte) 2, root * degree % 255));
      }
    }
    Matrix parity = solve(IntStream.range(k, n).toArray());
    generator = new byte[m][];
    Arrays.setAll(generator, j -> Arrays.copyOf(parity.getRow(j), k));
  }

  public static RowCode of(Shape shape) {
    return CODES.computeIfAbsent(
        shape.n() << 8 | shape.k(), key -> new RowCode(shape.n(), shape.k()));
  }

  /** The factor of a column in the equation for one root: Σ factor·block = 0. */
  public byte check(int root, int column) {
    return checks.get(root, column);
  }

  /** The factor of data block {@code column} in parity block {@code parity}. */
  public byte coefficient(int parity, int column) {
    return generator[parity][column];
  }

  /** The m by k matrix of every {@link #coefficient}. The caller must not change it. */
  byte[][] generator() {
    return generator;
  }

  /**
   * Solves for m distinct columns in terms of the other k. Entry (i, c) of the result is the factor
   * of known column c in column {@code unknown[i]}.
   */
  public Matrix solve(int[] unknown) {
    Matrix square = new Matrix(m, m);
    for (int root = 0; root < m; root++) {
      for (int i = 0; i < m; i++) {
        square.set(root, i, checks.get(root, unknown[i]));
      }
    }
    return square.invert().times(checks);
  }

  /**
   * The parity blocks that change with a data block. Each maps to the coefficient by which the
   * data's difference is multiplied before it is added to that parity block.
   */
  public static SortedMap<Cell, Byte> parityOf(Shape shape, Cell data) {
    SortedMap<Cell, Byte> factors =
        new TreeMap<>(Map.of(new Cell(shape.t(), data.column()), (byte) 1));
    for (int j = 0; j < shape.m(); j++) {
      for (int row : new int[] {data.row(), shape.t()}) {
        factors.put(new Cell(row, shape.k() + j), of(shape).coefficient(j, data.column()));
      }
    }
    return factors;
  }
}
