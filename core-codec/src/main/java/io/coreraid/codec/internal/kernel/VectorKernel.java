package io.coreraid.codec.internal.kernel;

import static jdk.incubator.vector.ByteVector.fromArray;
import static jdk.incubator.vector.VectorOperators.XOR;

import jdk.incubator.vector.ByteVector;
import jdk.incubator.vector.VectorSpecies;

/**
 * The kernel on the Vector API. It uses no shuffles, which JDK 17 compiles badly. Each loop is flat
 * and calls no helper: a vector that crosses an inner loop, or a call that is not inlined, goes to
 * the heap and runs a hundred times slower.
 *
 * <p>Doubling is x + x, with 0x1D added where the top bit fell out. Clamping the signed byte to
 * −1…0 spreads that bit over its lane, and is faster than a mask.
 */
final class VectorKernel implements Kernel {
  private static final VectorSpecies<Byte> SPECIES = ByteVector.SPECIES_PREFERRED;
  private static final int LANES = SPECIES.length();
  private static final ByteVector ZERO = ByteVector.zero(SPECIES);
  private static final ByteVector ONES = ByteVector.broadcast(SPECIES, (byte) -1);
  private static final ByteVector POLY = ByteVector.broadcast(SPECIES, (byte) 0x1D);

  VectorKernel() {
    if (SPECIES.vectorBitSize() < 128) {
      throw new UnsupportedOperationException("this processor has no vector registers");
    }
  }

  @Override
  public String name() {
    return "vector-" + SPECIES.vectorBitSize();
  }

  @Override
  public int stride() {
    return LANES;
  }

  @Override
  public void add(byte[] sum, byte[] a, int from, int to) {
    for (int at = from; at < to; at += LANES) {
      fromArray(SPECIES, sum, at).lanewise(XOR, fromArray(SPECIES, a, at)).intoArray(sum, at);
    }
  }

  @Override
  public void add(byte[] sum, byte[] a, byte[] b, byte[] c, int from, int to) {
    for (int at = from; at < to; at += LANES) {
      fromArray(SPECIES, sum, at)
          .lanewise(XOR, fromArray(SPECIES, a, at))
          .lanewise(XOR, fromArray(SPECIES, b, at))
          .lanewise(XOR, fromArray(SPECIES, c, at))
          .intoArray(sum, at);
    }
  }

  @Override
  public void twice(byte[] sum, int from, int to) {
    for (int at = from; at < to; at += LANES) {
      ByteVector x = fromArray(SPECIES, sum, at);
      x.add(x).lanewise(XOR, x.min(ZERO).max(ONES).and(POLY)).intoArray(sum, at);
    }
  }

  @Override
  public void shift(byte[] in, byte[] r0, byte[] r1, int from, int to) {
    for (int at = from; at < to; at += LANES) {
      ByteVector x1 = fromArray(SPECIES, in, at).lanewise(XOR, fromArray(SPECIES, r1, at));
      ByteVector x2 = x1.add(x1).lanewise(XOR, x1.min(ZERO).max(ONES).and(POLY));
      fromArray(SPECIES, r0, at).lanewise(XOR, x1).lanewise(XOR, x2).intoArray(r1, at);
      x2.intoArray(r0, at);
    }
  }

  @Override
  public void shift(byte[] in, byte[] r0, byte[] r1, byte[] r2, int from, int to) {
    for (int at = from; at < to; at += LANES) {
      ByteVector x1 = fromArray(SPECIES, in, at).lanewise(XOR, fromArray(SPECIES, r2, at));
      ByteVector x2 = x1.add(x1).lanewise(XOR, x1.min(ZERO).max(ONES).and(POLY));
      ByteVector x4 = x2.add(x2).lanewise(XOR, x2.min(ZERO).max(ONES).and(POLY));
      ByteVector x8 = x4.add(x4).lanewise(XOR, x4.min(ZERO).max(ONES).and(POLY));
      ByteVector x6 = x2.lanewise(XOR, x4);
      fromArray(SPECIES, r1, at).lanewise(XOR, x1).lanewise(XOR, x6).intoArray(r2, at);
      fromArray(SPECIES, r0, at).lanewise(XOR, x8).lanewise(XOR, x6).intoArray(r1, at);
      x8.intoArray(r0, at);
    }
  }
}
