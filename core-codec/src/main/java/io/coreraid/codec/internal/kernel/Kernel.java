package io.coreraid.codec.internal.kernel;

/**
 * The inner loop: a matrix of field elements times a column of blocks. Each method works on
 * positions {@code [from, to)}, and no output may be an input or another output. Thread-safe.
 */
public interface Kernel {
  /** The name that {@code status} shows. */
  String name();

  /**
   * Sets output j to the sum over i of {@code factors[j][i]} times input i. With {@code add}, the
   * sum is added to the output's old bytes.
   */
  void multiply(byte[][] factors, byte[][] inputs, byte[][] outputs, int from, int to, boolean add);

  /** Overwrites a row's parity from its data. */
  default void encode(RowCode code, byte[][] data, byte[][] parity, int from, int to) {
    multiply(code.generator(), data, parity, from, to, false);
  }
}
