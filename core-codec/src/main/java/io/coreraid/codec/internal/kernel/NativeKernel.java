package io.coreraid.codec.internal.kernel;

import com.backblaze.erasure.Galois;
import java.lang.ref.Reference;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.SplittableRandom;
import org.jspecify.annotations.Nullable;

/** The optional kernel in src/main/c, which uses instructions that Java cannot reach. */
final class NativeKernel implements Kernel {
  /**
   * A call pins the arrays of heap buffers, and can hold up the garbage collector, so keep it
   * short.
   */
  private static final int MAX_PINNED_BYTES = 256 << 10;

  /** The C code keeps the matrix on its stack. */
  private static final int MAX_FACTORS = 16 << 10;

  // The bits of a mode, as the C file has them.
  private static final int GFNI = 1;
  private static final int UPDATE = 2;

  private final boolean gfni;

  /**
   * Uses AVX-512 and GFNI, or else AVX2. Throws {@link LinkageError} unless libcoreraid is on
   * {@code java.library.path}.
   */
  NativeKernel(boolean gfni) {
    this.gfni = gfni;
    System.loadLibrary("coreraid");
    if (!supports(gfni)) {
      throw new UnsupportedOperationException(
          "this processor lacks " + (gfni ? "AVX-512 or GFNI" : "AVX2"));
    }
    // Each of these has a loop of its own. An update has one for each count of outputs up to nine.
    for (int outputs = 1; outputs <= 9; outputs++) {
      requireRightProducts(2, outputs, false);
    }
    for (int[] row : new int[][] {{2, 1}, {2, 2}, {2, 3}, {2, 4}, {4, 2}, {6, 3}, {12, 2}}) {
      requireRightProducts(row[0], row[1], true);
    }
  }

  /**
   * Checks the library against the field's tables, because a miscompiled library would store wrong
   * parity under a valid checksum. The length exercises the wide and the narrow loops, whatever the
   * arrays' alignment. Factors that are {@code checked} add up to 1 for each input, and have loops
   * of their own.
   */
  private void requireRightProducts(int inputs, int outputs, boolean checked) {
    int length = 400;
    SplittableRandom random = new SplittableRandom(outputs);
    byte[] bytes = new byte[length];
    random.nextBytes(bytes);
    byte[][] factors = new byte[outputs][inputs];
    ByteBuffer[] out = new ByteBuffer[outputs];
    for (int j = 0; j < outputs; j++) {
      random.nextBytes(factors[j]);
      out[j] = ByteBuffer.allocate(length);
    }
    for (int i = 0; checked && i < inputs; i++) {
      factors[0][i] = 1;
      for (int j = 1; j < outputs; j++) {
        factors[0][i] ^= factors[j][i];
      }
    }
    ByteBuffer[] same = new ByteBuffer[inputs];
    Arrays.fill(same, ByteBuffer.wrap(bytes));
    ByteBuffer[] others = new ByteBuffer[inputs];
    for (int i = 0; i < inputs; i++) {
      byte[] other = new byte[length];
      random.nextBytes(other);
      others[i] = ByteBuffer.wrap(other);
    }
    // The update replaces every input by the same bytes, so an output is one product of those.
    multiply(factors, others, out).run(length);
    update(factors, others, same, out).run(length);
    for (int j = 0; j < outputs; j++) {
      byte sum = 0;
      for (byte factor : factors[j]) {
        sum ^= factor;
      }
      byte[] expected = new byte[length];
      for (int at = 0; at < length; at++) {
        expected[at] = Galois.multiply(sum, bytes[at]);
      }
      if (!out[j].equals(ByteBuffer.wrap(expected))) {
        throw new UnsupportedOperationException("libcoreraid gives wrong results");
      }
    }
  }

  @Override
  public String name() {
    return gfni ? "native-gfni" : "native-avx2";
  }

  @Override
  public Pass multiply(byte[][] factors, ByteBuffer[] inputs, ByteBuffer[] outputs) {
    return canTake(inputs, new ByteBuffer[0], outputs)
        ? new Call(false, factors, inputs, outputs, new ByteBuffer[0])
        : Kernels.portable().multiply(factors, inputs, outputs);
  }

  @Override
  public Pass update(
      byte[][] factors, @Nullable ByteBuffer[] before, ByteBuffer[] after, ByteBuffer[] outputs) {
    Objects.checkFromIndexSize(0, after.length, before.length);
    return canTake(after, before, outputs)
        ? new Call(true, factors, after, outputs, before)
        : Kernels.portable().update(factors, before, after, outputs);
  }

  private static boolean canTake(
      ByteBuffer[] inputs, @Nullable ByteBuffer[] before, ByteBuffer[] outputs) {
    boolean can = outputs.length > 0 && (inputs.length + 1L) * outputs.length <= MAX_FACTORS;
    // A read-only buffer on the heap hides its array.
    for (ByteBuffer input : inputs) {
      can &= input.isDirect() || input.hasArray();
    }
    for (ByteBuffer input : before) {
      can &= input == null || input.isDirect() || input.hasArray();
    }
    for (ByteBuffer output : outputs) {
      can &= !output.isReadOnly();
    }
    return can;
  }

  /** The arguments of {@link NativeKernel#run}, which are worked out once. */
  private final class Call implements Pass {
    private final int mode;
    private final int outputs;
    private final byte[] factors;
    private final long[] places;
    private final @Nullable ByteBuffer[] buffers;
    private final byte @Nullable [][] arrays;
    private int shortest = Integer.MAX_VALUE;

    Call(
        boolean update,
        byte[][] rows,
        ByteBuffer[] in,
        ByteBuffer[] out,
        @Nullable ByteBuffer[] before) {
      mode = (gfni ? GFNI : 0) | (update ? UPDATE : 0);
      int inputs = in.length;
      outputs = out.length;
      factors = new byte[inputs * outputs];
      for (int j = 0; j < outputs; j++) {
        System.arraycopy(rows[j], 0, factors, j * inputs, inputs);
      }
      buffers = Arrays.copyOf(in, inputs + outputs + before.length);
      System.arraycopy(out, 0, buffers, inputs, outputs);
      System.arraycopy(before, 0, buffers, inputs + outputs, before.length);
      places = new long[2 * buffers.length];
      // A JVM may pin an array by copying it, so each is named once however many buffers lie in it.
      List<byte[]> distinct = new ArrayList<>();
      for (int i = 0; i < buffers.length; i++) {
        ByteBuffer buffer = buffers[i];
        places[2 * i] =
            buffer == null || buffer.isDirect() ? -1 : indexIn(distinct, buffer.array());
        if (buffer != null) {
          shortest = Math.min(shortest, buffer.limit());
          places[2 * i + 1] = buffer.isDirect() ? addressOf(buffer) : buffer.arrayOffset();
        }
      }
      arrays = distinct.isEmpty() ? null : distinct.toArray(byte[][]::new);
    }

    @Override
    public void run(int length) {
      Objects.checkFromToIndex(0, length, shortest);
      try {
        for (int at = 0, next; at < length; at = next) {
          next = arrays == null ? length : at + Math.min(MAX_PINNED_BYTES, length - at);
          if (!NativeKernel.run(mode, factors, places, arrays, outputs, at, next)) {
            throw new OutOfMemoryError("the native kernel could not hold its arrays");
          }
        }
      } finally {
        Reference.reachabilityFence(buffers);
      }
    }
  }

  private static int indexIn(List<byte[]> arrays, byte[] array) {
    if (!arrays.contains(array)) {
      arrays.add(array);
    }
    return arrays.indexOf(array);
  }

  private static native boolean supports(boolean gfni);

  private static native long addressOf(ByteBuffer direct);

  private static native boolean run(
      int mode,
      byte[] factors,
      long[] places,
      byte @Nullable [][] arrays,
      int outputs,
      int from,
      int to);
}
