package io.coreraid.codec.internal.kernel;

import com.backblaze.erasure.Galois;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.SplittableRandom;

/** The optional kernel in src/main/c, which uses GFNI instructions that Java cannot reach. */
final class NativeKernel implements Kernel {
  // These limits must match those in the C file.
  private static final int MAX_INPUTS = 32;
  private static final int MAX_OUTPUTS = 4;

  /**
   * A native call pins its arrays and can hold up the JVM's garbage collector, so keep it short.
   */
  private static final int MAX_CALL_BYTES = 256 << 10;

  /** Throws {@link LinkageError} unless libcoreraid is on {@code java.library.path}. */
  NativeKernel() {
    System.loadLibrary("coreraid");
    if (!prepare()) {
      throw new UnsupportedOperationException("this processor lacks AVX-512 or GFNI");
    }
    for (int outputs = 1; outputs <= MAX_OUTPUTS; outputs++) {
      requireRightProducts(outputs);
    }
  }

  /**
   * Checks the library against the field's tables, because a miscompiled library would store wrong
   * parity under a valid checksum. The length exercises both the wide and the narrow C loop,
   * whatever the arrays' alignment.
   */
  private void requireRightProducts(int count) {
    int length = 400;
    SplittableRandom random = new SplittableRandom(count);
    byte[][] factors = new byte[count][3];
    byte[][] inputs = new byte[3][length];
    byte[][] outputs = new byte[count][length];
    for (byte[][] arrays : List.of(factors, inputs)) {
      for (byte[] array : arrays) {
        random.nextBytes(array);
      }
    }
    multiply(factors, inputs, outputs, 0, length, false);
    for (int j = 0; j < count; j++) {
      for (int at = 0; at < length; at++) {
        int sum = outputs[j][at];
        for (int i = 0; i < inputs.length; i++) {
          sum ^= Galois.multiply(factors[j][i], inputs[i][at]);
        }
        if (sum != 0) {
          throw new UnsupportedOperationException("libcoreraid gives wrong results");
        }
      }
    }
  }

  @Override
  public String name() {
    return "native-gfni";
  }

  @Override
  public void multiply(
      byte[][] factors, byte[][] inputs, byte[][] outputs, int from, int to, boolean add) {
    for (int j = 0; j < outputs.length; j += MAX_OUTPUTS) {
      int rows = Math.min(MAX_OUTPUTS, outputs.length - j);
      for (int i = 0; i == 0 || i < inputs.length; i += MAX_INPUTS) {
        int columns = Math.min(MAX_INPUTS, inputs.length - i);
        byte[] part = new byte[rows * columns];
        for (int row = 0; row < rows; row++) {
          System.arraycopy(factors[j + row], i, part, row * columns, columns);
        }
        byte[][] blocks = Arrays.copyOfRange(inputs, i, i + columns + rows);
        System.arraycopy(outputs, j, blocks, columns, rows);
        runChecked(part, blocks, columns, from, to, add || i > 0);
      }
    }
  }

  private static void runChecked(
      byte[] factors, byte[][] blocks, int inputs, int from, int to, boolean add) {
    for (byte[] block : blocks) {
      Objects.checkFromToIndex(from, to, block.length);
    }
    for (int at = from, next; at < to; at = next) {
      next = at + Math.min(MAX_CALL_BYTES, to - at);
      if (!run(factors, blocks, inputs, blocks.length - inputs, at, next, add)) {
        throw new OutOfMemoryError("the native kernel could not hold its arrays");
      }
    }
  }

  private static native boolean prepare();

  private static native boolean run(
      byte[] factors, byte[][] blocks, int inputs, int outputs, int from, int to, boolean add);
}
