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

  private final int k;
  private final int m;
  private final Matrix checks;
  private final Matrix generator;
  private final Combination[] parities;

  private RowCode(int n, int k) {
    this.k = k;
    this.m = n - k;
    checks = new Matrix(m, n);
    for (int root = 0; root < m; root++) {
      for (int column = 0; column < n; column++) {
        int degree = column < k ? m + column : column - k;
        checks.set(root, column, Galois.exp((byte) 2, root * degree % 255));
      }
    }
    generator = solve(IntStream.range(k, n).toArray());
    parities = new Combination[m];
    for (int j = 0; j < m; j++) {
      parities[j] = new Combination(Arrays.copyOf(generator.getRow(j), k));
    }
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
    return generator.get(parity, column);
  }

  /**
   * Expresses m distinct columns by the others. Row i of the result has, at each of the other
   * columns, its factor in {@code unknown[i]}.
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

  /** Overwrites {@code [from, to)} of the m parity arrays from the k data arrays. */
  public void encode(Kernel kernel, byte[][] data, byte[][] parity, int from, int to) {
    int at = from;
    if (m == 2 || m == 3) {
      for (int end = to - (to - from) % kernel.stride(); at < end; ) {
        int next = at + Math.min(Combination.TILE_BYTES, end - at);
        divide(kernel, data, parity, at, next);
        at = next;
      }
    }
    for (int j = 0; j < m; j++) {
      parities[j].apply(kernel, data, parity[j], at, to);
    }
  }

  /** Long division by the generator, highest degree first. Its small taps need few doublings. */
  private void divide(Kernel kernel, byte[][] data, byte[][] remainder, int from, int to) {
    for (byte[] register : remainder) {
      Arrays.fill(register, from, to, (byte) 0);
    }
    for (int i = k - 1; i >= 0; i--) {
      if (m == 2) {
        kernel.shift(data[i], remainder[0], remainder[1], from, to);
      } else {
        kernel.shift(data[i], remainder[0], remainder[1], remainder[2], from, to);
      }
    }
  }
}
