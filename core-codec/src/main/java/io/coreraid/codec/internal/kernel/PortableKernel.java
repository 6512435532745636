package io.coreraid.codec.internal.kernel;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;
import java.util.Arrays;

/**
 * The kernel for any JVM: eight field elements side by side in a {@code long}, in loops so plain
 * that the JIT compiler vectorises them.
 */
final class PortableKernel extends JavaKernel {
  private static final VarHandle WORDS =
      MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.nativeOrder());

  @Override
  public String name() {
    return "portable";
  }

  @Override
  int stride() {
    return Long.BYTES;
  }

  @Override
  void sum(byte[] sum, byte[] a, byte[] b, byte[] c, int from, int to) {
    for (int at = from; at < to; at++) {
      sum[at] = (byte) (a[at] ^ b[at] ^ c[at]);
    }
  }

  @Override
  void sum(byte[] sum, byte[] a, byte[] b, int from, int to) {
    for (int at = from; at < to; at++) {
      sum[at] = (byte) (a[at] ^ b[at]);
    }
  }

  @Override
  void product(byte[][] factors, byte[][] inputs, byte[][] outputs, int from, int to, boolean add) {
    for (int j = 0; j < outputs.length; j++) {
      byte[] sum = outputs[j];
      byte[] old = add ? Arrays.copyOfRange(sum, from, to) : new byte[0];
      horner(factors[j], inputs, sum, from, to);
      for (int at = 0; at < old.length; at += Long.BYTES) {
        WORDS.set(sum, from + at, word(sum, from + at) ^ word(old, at));
      }
    }
  }

  /**
   * Horner's rule over the factors' bits: from the top down, double the sum and add the inputs that
   * have the bit.
   */
  private void horner(byte[] factors, byte[][] inputs, byte[] sum, int from, int to) {
    Arrays.fill(sum, from, to, (byte) 0);
    boolean begun = false;
    for (int bit = 7; bit >= 0; bit--) {
      if (begun) {
        twice(sum, from, to);
      }
      byte[] waiting = null;
      for (int i = 0; i < inputs.length; i++) {
        if ((factors[i] >> bit & 1) != 0) {
          begun = true;
          if (waiting != null) {
            sum(sum, sum, waiting, inputs[i], from, to);
          }
          waiting = waiting == null ? inputs[i] : null;
        }
      }
      if (waiting != null) {
        sum(sum, sum, waiting, from, to);
      }
    }
  }

  /** Only for two parity blocks: the loop for three is too long for the JIT to vectorise. */
  @Override
  boolean dividesFor(int parities) {
    return parities == 2;
  }

  @Override
  void divide(byte[][] data, byte[][] remainder, int from, int to) {
    for (int i = data.length - 1; i >= 0; i--) {
      shift(data[i], remainder[0], remainder[1], from, to);
    }
  }

  private static void twice(byte[] sum, int from, int to) {
    for (int at = from; at < to; at += Long.BYTES) {
      WORDS.set(sum, at, doubled(word(sum, at)));
    }
  }

  private static void shift(byte[] in, byte[] r0, byte[] r1, int from, int to) {
    for (int at = from; at < to; at += Long.BYTES) {
      long x1 = word(in, at) ^ word(r1, at);
      long x2 = doubled(x1);
      WORDS.set(r1, at, word(r0, at) ^ x1 ^ x2);
      WORDS.set(r0, at, x2);
    }
  }

  private static long doubled(long x) {
    long high = x & 0x8080808080808080L;
    return ((x ^ high) << 1) ^ ((high >>> 7) * 0x1D);
  }

  private static long word(byte[] bytes, int at) {
    return (long) WORDS.get(bytes, at);
  }
}
