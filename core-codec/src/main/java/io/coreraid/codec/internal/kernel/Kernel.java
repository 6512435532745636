package io.coreraid.codec.internal.kernel;

import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * The inner loop: a matrix of field elements times a column of blocks. A block is a buffer's bytes
 * from index 0, whatever its position. No output may overlap an input or another output.
 * Thread-safe.
 */
public interface Kernel {
  /**
   * A calculation on given buffers, which may be run again when they hold other bytes. Not
   * thread-safe.
   */
  interface Pass {
    /** Works on the first bytes of each buffer. */
    void run(int length);
  }

  /** The name that {@code status} shows. */
  String name();

  /** Sets output j to the sum over i of {@code factors[j][i]} times input i. */
  Pass multiply(byte[][] factors, ByteBuffer[] inputs, ByteBuffer[] outputs);

  /**
   * Adds to output j the sum over i of {@code factors[j][i]} times the difference between {@code
   * before[i]} and {@code after[i]}. A null stands for zeros.
   */
  Pass update(
      byte[][] factors, @Nullable ByteBuffer[] before, ByteBuffer[] after, ByteBuffer[] outputs);

  /** Overwrites a row's parity from its data. */
  default Pass encode(RowCode code, ByteBuffer[] data, ByteBuffer[] parity) {
    return multiply(code.generator(), data, parity);
  }
}
