package io.coreraid.codec.internal.kernel;

import com.backblaze.erasure.Galois;
import java.util.Arrays;

/**
 * A fixed linear combination, out = Σ coefficient·input, by Horner's rule over the coefficients'
 * bits: from the top bit down, double the sum and add the inputs that have the bit. With
 * coefficients of 1 that is a plain XOR.
 */
public final class Combination {
  /** Bytes of each array worked on at a time, so that every pass stays in the first cache. */
  static final int TILE_BYTES = 4096;

  private final byte[] coefficients;
  private final int[][] inputsByBit;

  public Combination(byte[] coefficients) {
    this.coefficients = coefficients.clone();
    int allBits = 0;
    for (byte coefficient : coefficients) {
      allBits |= coefficient & 0xFF;
    }
    inputsByBit = new int[Integer.SIZE - Integer.numberOfLeadingZeros(allBits)][];
    for (int bit = 0; bit < inputsByBit.length; bit++) {
      int[] inputs = new int[coefficients.length];
      int count = 0;
      for (int input = 0; input < coefficients.length; input++) {
        if (((coefficients[input] >> bit) & 1) != 0) {
          inputs[count++] = input;
        }
      }
      inputsByBit[bit] = Arrays.copyOf(inputs, count);
    }
  }

  /** Overwrites {@code out[from, to)}, which must not be one of the inputs. */
  public void apply(Kernel kernel, byte[][] inputs, byte[] out, int from, int to) {
    int at = from;
    for (int end = to - (to - from) % kernel.stride(); at < end; ) {
      int next = at + Math.min(TILE_BYTES, end - at);
      tile(kernel, inputs, out, at, next);
      at = next;
    }
    for (; at < to; at++) {
      int sum = 0;
      for (int input = 0; input < coefficients.length; input++) {
        sum ^= Galois.multiply(coefficients[input], inputs[input][at]);
      }
      out[at] = (byte) sum;
    }
  }

  private void tile(Kernel kernel, byte[][] inputs, byte[] out, int from, int to) {
    Arrays.fill(out, from, to, (byte) 0);
    for (int bit = inputsByBit.length - 1; bit >= 0; bit--) {
      int[] terms = inputsByBit[bit];
      int i = 0;
      for (; i + 3 <= terms.length; i += 3) {
        kernel.add(out, inputs[terms[i]], inputs[terms[i + 1]], inputs[terms[i + 2]], from, to);
      }
      for (; i < terms.length; i++) {
        kernel.add(out, inputs[terms[i]], from, to);
      }
      if (bit > 0) {
        kernel.twice(out, from, to);
      }
    }
  }
}
