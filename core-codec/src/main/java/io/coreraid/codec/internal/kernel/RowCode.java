package io.coreraid.codec.internal.kernel;

import com.backblaze.erasure.Galois;
import com.backblaze.erasure.Matrix;
import io.coreraid.codec.model.Shape;
import java.util.Arrays;
import java.util.Map;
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
   * Brings a row's parity up to date with the difference of one data block, over {@code [from,
   * to)}.
   */
  public void addDifference(
      Kernel kernel, int column, byte[] difference, byte[][] parity, int from, int to) {
    byte[][] factors = new byte[m][1];
    for (int j = 0; j < m; j++) {
      factors[j][0] = generator[j][column];
    }
    kernel.multiply(factors, new byte[][] {difference}, parity, from, to, true);
  }
}
