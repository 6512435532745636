package io.coreraid.codec.internal.kernel;

import static jdk.incubator.vector.ByteVector.fromArray;
import static jdk.incubator.vector.VectorOperators.LSHR;
import static jdk.incubator.vector.VectorOperators.XOR;

import com.backblaze.erasure.Galois;
import jdk.incubator.vector.ByteVector;
import jdk.incubator.vector.VectorSpecies;

/**
 * The kernel on the Vector API. Each loop is flat and calls no helper: a vector that crosses an
 * inner loop, or a call that is not inlined, goes to the heap and runs a hundred times slower. A
 * pass takes two inputs and two outputs; an odd block is paired with itself, with a factor of zero.
 *
 * <p>Doubling is x + x, with 0x1D added where the top bit fell out. Clamping the signed byte to
 * −1…0 spreads that bit over its lane, and is faster than a mask. Any other product takes a table
 * lookup for each nibble.
 */
final class VectorKernel extends JavaKernel {
  private static final VectorSpecies<Byte> SPECIES = ByteVector.SPECIES_PREFERRED;
  private static final int LANES = SPECIES.length();
  private static final ByteVector ZERO = ByteVector.zero(SPECIES);
  private static final ByteVector ONES = ByteVector.broadcast(SPECIES, (byte) -1);
  private static final ByteVector POLY = ByteVector.broadcast(SPECIES, (byte) 0x1D);
  private static final ByteVector HALF = ByteVector.broadcast(SPECIES, (byte) 0x0F);

  private static final byte[][] TAPS_2 = {{2}, {3}};
  private static final byte[][] TAPS_3 = {{8}, {14}, {7}};

  /** For each factor, two vectors: its products with the 16 low nibbles, and with the 16 high. */
  private final byte[] products = new byte[256 * 2 * LANES];

  VectorKernel() {
    if (SPECIES.vectorBitSize() < 128) {
      throw new UnsupportedOperationException("this processor has no vector registers");
    }
    for (int table = 0; table < 2 * 256; table++) {
      for (int half = 0; half < 16; half++) {
        products[table * LANES + half] =
            Galois.multiply((byte) (table / 2), (byte) (half << (4 * (table % 2))));
      }
    }
  }

  @Override
  public String name() {
    return "vector-" + SPECIES.vectorBitSize();
  }

  @Override
  int stride() {
    return LANES;
  }

  @Override
  void sum(byte[] sum, byte[] a, byte[] b, byte[] c, int from, int to) {
    for (int at = from; at < to; at += LANES) {
      fromArray(SPECIES, a, at)
          .lanewise(XOR, fromArray(SPECIES, b, at))
          .lanewise(XOR, fromArray(SPECIES, c, at))
          .intoArray(sum, at);
    }
  }

  @Override
  void sum(byte[] sum, byte[] a, byte[] b, int from, int to) {
    for (int at = from; at < to; at += LANES) {
      fromArray(SPECIES, a, at).lanewise(XOR, fromArray(SPECIES, b, at)).intoArray(sum, at);
    }
  }

  @Override
  void product(byte[][] factors, byte[][] inputs, byte[][] outputs, int from, int to, boolean add) {
    if (!add) {
      clear(outputs, from, to);
    }
    for (int j = 0; j < outputs.length; j += 2) {
      int otherOutput = Math.min(j + 1, outputs.length - 1);
      for (int i = 0; i < inputs.length; i += 2) {
        int otherInput = Math.min(i + 1, inputs.length - 1);
        int mask = (otherInput > i ? -1 : 0x00FF00FF) & (otherOutput > j ? -1 : 0x0000FFFF);
        int four =
            (factors[j][i] & 0xFF)
                | ((factors[j][otherInput] & 0xFF) << 8)
                | ((factors[otherOutput][i] & 0xFF) << 16)
                | (factors[otherOutput][otherInput] << 24);
        addProducts(
            four & mask, inputs[i], inputs[otherInput], outputs[j], outputs[otherOutput], from, to);
      }
    }
  }

  /**
   * Adds multiples of a and b to both p and q. From its lowest byte up, {@code factors} holds the
   * factors of a in p, b in p, a in q and b in q.
   */
  private void addProducts(int factors, byte[] a, byte[] b, byte[] p, byte[] q, int from, int to) {

    ByteVector pALow = table(factors, 0);
    ByteVector pAHigh = table(factors, 1);
    ByteVector pBLow = table(factors >>> 8, 0);
    ByteVector pBHigh = table(factors >>> 8, 1);
    ByteVector qALow = table(factors >>> 16, 0);
    ByteVector qAHigh = table(factors >>> 16, 1);
    ByteVector qBLow = table(factors >>> 24, 0);
    ByteVector qBHigh = table(factors >>> 24, 1);
    for (int at = from; at < to; at += LANES) {
      ByteVector aBoth = fromArray(SPECIES, a, at);
      ByteVector aLow = aBoth.and(HALF);
      ByteVector aHigh = aBoth.reinterpretAsInts().lanewise(LSHR, 4).reinterpretAsBytes().and(HALF);
      ByteVector bBoth = fromArray(SPECIES, b, at);
      ByteVector bLow = bBoth.and(HALF);
      ByteVector bHigh = bBoth.reinterpretAsInts().lanewise(LSHR, 4).reinterpretAsBytes().and(HALF);
      ByteVector pSum =
          fromArray(SPECIES, p, at)
              .lanewise(XOR, aLow.selectFrom(pALow))
              .lanewise(XOR, aHigh.selectFrom(pAHigh))
              .lanewise(XOR, bLow.selectFrom(pBLow))
              .lanewise(XOR, bHigh.selectFrom(pBHigh));
      fromArray(SPECIES, q, at)
          .lanewise(XOR, aLow.selectFrom(qALow))
          .lanewise(XOR, aHigh.selectFrom(qAHigh))
          .lanewise(XOR, bLow.selectFrom(qBLow))
          .lanewise(XOR, bHigh.selectFrom(qBHigh))
          .intoArray(q, at);
      // Store p last: with an odd number of outputs, q may be the same array as p.
      pSum.intoArray(p, at);
    }
  }

  private ByteVector table(int factor, int half) {
    return fromArray(SPECIES, products, (2 * (factor & 0xFF) + half) * LANES);
  }

  @Override
  boolean dividesFor(int parities) {
    return parities == 2 || parities == 3;
  }

  @Override
  void divide(byte[][] data, byte[][] remainder, int from, int to) {
    int i = data.length - 1;
    if (data.length % 2 == 1) {
      // The first coefficient meets an empty register, and so only sets it to the taps' multiples.
      product(
          remainder.length == 2 ? TAPS_2 : TAPS_3,
          new byte[][] {data[i--]},
          remainder,
          from,
          to,
          true);
    }
    for (; i > 0; i -= 2) {
      if (remainder.length == 2) {
        shift(data[i], data[i - 1], remainder[0], remainder[1], from, to);
      } else {
        shift(data[i], data[i - 1], remainder[0], remainder[1], remainder[2], from, to);
      }
    }
  }

  private static void shift(byte[] a, byte[] b, byte[] r0, byte[] r1, int from, int to) {
    for (int at = from; at < to; at += LANES) {
      ByteVector x1 = fromArray(SPECIES, a, at).lanewise(XOR, fromArray(SPECIES, r1, at));
      ByteVector x2 = x1.add(x1).lanewise(XOR, x1.min(ZERO).max(ONES).and(POLY));
      ByteVector y1 =
          fromArray(SPECIES, b, at)
              .lanewise(XOR, fromArray(SPECIES, r0, at))
              .lanewise(XOR, x1)
              .lanewise(XOR, x2);
      ByteVector y2 = y1.add(y1).lanewise(XOR, y1.min(ZERO).max(ONES).and(POLY));
      x2.lanewise(XOR, y1).lanewise(XOR, y2).intoArray(r1, at);
      y2.intoArray(r0, at);
    }
  }

  private static void shift(byte[] a, byte[] b, byte[] r0, byte[] r1, byte[] r2, int from, int to) {
    for (int at = from; at < to; at += LANES) {
      ByteVector x1 = fromArray(SPECIES, a, at).lanewise(XOR, fromArray(SPECIES, r2, at));
      ByteVector x2 = x1.add(x1).lanewise(XOR, x1.min(ZERO).max(ONES).and(POLY));
      ByteVector x4 = x2.add(x2).lanewise(XOR, x2.min(ZERO).max(ONES).and(POLY));
      ByteVector x8 = x4.add(x4).lanewise(XOR, x4.min(ZERO).max(ONES).and(POLY));
      ByteVector x6 = x2.lanewise(XOR, x4);
      ByteVector y1 =
          fromArray(SPECIES, b, at)
              .lanewise(XOR, fromArray(SPECIES, r1, at))
              .lanewise(XOR, x1)
              .lanewise(XOR, x6);
      ByteVector y2 = y1.add(y1).lanewise(XOR, y1.min(ZERO).max(ONES).and(POLY));
      ByteVector y4 = y2.add(y2).lanewise(XOR, y2.min(ZERO).max(ONES).and(POLY));
      ByteVector y8 = y4.add(y4).lanewise(XOR, y4.min(ZERO).max(ONES).and(POLY));
      ByteVector y6 = y2.lanewise(XOR, y4);
      fromArray(SPECIES, r0, at)
          .lanewise(XOR, x8)
          .lanewise(XOR, x6)
          .lanewise(XOR, y1)
          .lanewise(XOR, y6)
          .intoArray(r2, at);
      x8.lanewise(XOR, y8).lanewise(XOR, y6).intoArray(r1, at);
      y8.intoArray(r0, at);
    }
  }
}
