package io.coreraid.codec.internal.kernel;

import com.backblaze.erasure.Galois;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The base of the kernels written in Java. They work a tile at a time, and use the field's tables
 * for the tail that is shorter than a stride.
 */
abstract class JavaKernel implements Kernel {
  /** Bytes of each array worked on at a time, so that every pass stays in the L1 cache. */
  private static final int TILE_BYTES = 4096;

  /**
   * The bytes that one loop iteration handles. The abstract methods below are given ranges whose
   * length is a multiple of the stride.
   */
  abstract int stride();

  /** sum = a + b + c. The sum may be a. */
  abstract void sum(byte[] sum, byte[] a, byte[] b, byte[] c, int from, int to);

  /** sum = a + b. The sum may be a. */
  abstract void sum(byte[] sum, byte[] a, byte[] b, int from, int to);

  /** As {@link #multiply}, on one tile. With {@code add}, the sums are added to the outputs. */
  abstract void product(
      byte[][] factors, byte[][] inputs, byte[][] outputs, int from, int to, boolean add);

  abstract boolean dividesFor(int parities);

  /**
   * Long division by the generator polynomial, into parity blocks that start as zeros. It is a
   * shift register with small taps: 3 and 2 for two parity blocks, and 7, 14 and 8 for three.
   */
  abstract void divide(byte[][] data, byte[][] remainder, int from, int to);

  @Override
  public final Pass multiply(byte[][] factors, ByteBuffer[] inputs, ByteBuffer[] outputs) {
    return new ArrayPass(
        inputs, outputs, false, (in, out, from, to) -> multiply(factors, in, out, from, to, false));
  }

  @Override
  public final Pass update(
      byte[][] factors, @Nullable ByteBuffer[] before, ByteBuffer[] after, ByteBuffer[] outputs) {
    List<Pass> passes = new ArrayList<>();
    for (int i = 0; i < after.length; i++) {
      List<byte[]> column = new ArrayList<>();
      List<ByteBuffer> changed = new ArrayList<>();
      for (int j = 0; j < outputs.length; j++) {
        if (factors[j][i] != 0) {
          column.add(new byte[] {factors[j][i]});
          changed.add(outputs[j]);
        }
      }
      ByteBuffer old = before[i];
      passes.add(
          new ArrayPass(
              old == null ? new ByteBuffer[] {after[i]} : new ByteBuffer[] {after[i], old},
              changed.toArray(ByteBuffer[]::new),
              true,
              addingDifference(column.toArray(byte[][]::new))));
    }
    return length -> passes.forEach(pass -> pass.run(length));
  }

  private ArrayPass.Loop addingDifference(byte[][] factors) {
    return (in, out, from, to) -> {
      for (int at = from; in.length > 1 && at < to; at++) {
        in[0][at] ^= in[1][at];
      }
      multiply(factors, new byte[][] {in[0]}, out, from, to, true);
    };
  }

  @Override
  public final Pass encode(RowCode code, ByteBuffer[] data, ByteBuffer[] parity) {
    return new ArrayPass(
        data, parity, false, (in, out, from, to) -> encode(code, in, out, from, to));
  }

  private void multiply(
      byte[][] factors, byte[][] inputs, byte[][] outputs, int from, int to, boolean add) {
    boolean plain = outputs.length == 1 && inputs.length > 1 && !add && allOnes(factors[0]);
    int end = to - (to - from) % stride();
    for (int at = from, next; at < end; at = next) {
      next = at + Math.min(TILE_BYTES, end - at);
      if (plain) {
        xor(inputs, outputs[0], at, next);
      } else {
        product(factors, inputs, outputs, at, next, add);
      }
    }
    for (int j = 0; j < outputs.length; j++) {
      for (int at = end; at < to; at++) {
        int sum = add ? outputs[j][at] : 0;
        for (int i = 0; i < inputs.length; i++) {
          sum ^= Galois.multiply(factors[j][i], inputs[i][at]);
        }
        outputs[j][at] = (byte) sum;
      }
    }
  }

  private void encode(RowCode code, byte[][] data, byte[][] parity, int from, int to) {
    int end = dividesFor(parity.length) ? to - (to - from) % stride() : from;
    for (int at = from, next; at < end; at = next) {
      next = at + Math.min(TILE_BYTES, end - at);
      clear(parity, at, next);
      divide(data, parity, at, next);
    }
    multiply(code.generator(), data, parity, end, to, false);
  }

  static void clear(byte[][] blocks, int from, int to) {
    for (byte[] block : blocks) {
      Arrays.fill(block, from, to, (byte) 0);
    }
  }

  private void xor(byte[][] inputs, byte[] out, int from, int to) {
    for (int i = 1; i < inputs.length; i += 2) {
      byte[] sofar = i == 1 ? inputs[0] : out;
      if (i + 1 < inputs.length) {
        sum(out, sofar, inputs[i], inputs[i + 1], from, to);
      } else {
        sum(out, sofar, inputs[i], from, to);
      }
    }
  }

  private static boolean allOnes(byte[] factors) {
    for (byte factor : factors) {
      if (factor != 1) {
        return false;
      }
    }
    return true;
  }
}
