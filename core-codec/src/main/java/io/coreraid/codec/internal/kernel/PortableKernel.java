package io.coreraid.codec.internal.kernel;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;

/** The kernel for any JVM: eight field elements side by side in a {@code long}. */
final class PortableKernel implements Kernel {
  private static final VarHandle WORDS =
      MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.nativeOrder());

  @Override
  public String name() {
    return "portable";
  }

  @Override
  public int stride() {
    return Long.BYTES;
  }

  private static long doubled(long x) {
    long high = x & 0x8080808080808080L;
    return ((x ^ high) << 1) ^ ((high >>> 7) * 0x1D);
  }

  private static long word(byte[] bytes, int at) {
    return (long) WORDS.get(bytes, at);
  }

  // The two sums stay on bytes, because the JIT compiler vectorises loops this plain.
  @Override
  public void add(byte[] sum, byte[] a, int from, int to) {
    for (int at = from; at < to; at++) {
      sum[at] ^= a[at];
    }
  }

  @Override
  public void add(byte[] sum, byte[] a, byte[] b, byte[] c, int from, int to) {
    for (int at = from; at < to; at++) {
      sum[at] = (byte) (sum[at] ^ a[at] ^ b[at] ^ c[at]);
    }
  }

  @Override
  public void twice(byte[] sum, int from, int to) {
    for (int at = from; at < to; at += Long.BYTES) {
      WORDS.set(sum, at, doubled(word(sum, at)));
    }
  }

  @Override
  public void shift(byte[] in, byte[] r0, byte[] r1, int from, int to) {
    for (int at = from; at < to; at += Long.BYTES) {
      long x1 = word(in, at) ^ word(r1, at);
      long x2 = doubled(x1);
      WORDS.set(r1, at, word(r0, at) ^ x1 ^ x2);
      WORDS.set(r0, at, x2);
    }
  }

  @Override
  public void shift(byte[] in, byte[] r0, byte[] r1, byte[] r2, int from, int to) {
    for (int at = from; at < to; at += Long.BYTES) {
      long x1 = word(in, at) ^ word(r2, at);
      long x2 = doubled(x1);
      long x4 = doubled(x2);
      long x8 = doubled(x4);
      WORDS.set(r2, at, word(r1, at) ^ x1 ^ x2 ^ x4);
      WORDS.set(r1, at, word(r0, at) ^ x2 ^ x4 ^ x8);
      WORDS.set(r0, at, x8);
    }
  }
}
