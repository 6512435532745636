package io.coreraid.codec.internal.kernel;

import java.nio.ByteBuffer;
import java.util.List;
import java.util.Objects;

/**
 * Runs a loop over arrays on buffers. Unless each buffer starts where an array does, the bytes are
 * copied in and out a tile at a time. No one form of the Vector API reads buffers on every JDK.
 */
final class ArrayPass implements Kernel.Pass {
  private static final int TILE_BYTES = 4096;

  interface Loop {
    void run(byte[][] inputs, byte[][] outputs, int from, int to);
  }

  private final ByteBuffer[] inputs;
  private final ByteBuffer[] outputs;
  private final boolean readsOutputs;
  private final Loop loop;
  private final boolean copies;
  private final int shortest;
  private final byte[][] in;
  private final byte[][] out;

  /** A loop that {@code readsOutputs} always gets copies, and may overwrite its inputs. */
  ArrayPass(ByteBuffer[] inputs, ByteBuffer[] outputs, boolean readsOutputs, Loop loop) {
    this.inputs = inputs;
    this.outputs = outputs;
    this.readsOutputs = readsOutputs;
    this.loop = loop;
    boolean allArrays = true;
    int limit = Integer.MAX_VALUE;
    for (ByteBuffer[] some : List.of(inputs, outputs)) {
      for (ByteBuffer buffer : some) {
        allArrays &= buffer.hasArray() && buffer.arrayOffset() == 0;
        limit = Math.min(limit, buffer.limit());
      }
    }
    copies = readsOutputs || !allArrays;
    shortest = limit;
    in = arraysFor(inputs);
    out = arraysFor(outputs);
  }

  @Override
  public void run(int length) {
    Objects.checkFromToIndex(0, length, shortest);
    if (!copies) {
      loop.run(in, out, 0, length);
      return;
    }
    for (int at = 0, count; at < length; at += count) {
      count = Math.min(TILE_BYTES, length - at);
      for (int i = 0; i < in.length; i++) {
        inputs[i].get(at, in[i], 0, count);
      }
      for (int j = 0; readsOutputs && j < out.length; j++) {
        outputs[j].get(at, out[j], 0, count);
      }
      loop.run(in, out, 0, count);
      for (int j = 0; j < out.length; j++) {
        outputs[j].put(at, out[j], 0, count);
      }
    }
  }

  @SuppressWarnings("ByteBufferBackingArray") // The offsets have been checked.
  private byte[][] arraysFor(ByteBuffer[] buffers) {
    byte[][] arrays = new byte[buffers.length][];
    for (int i = 0; i < arrays.length; i++) {
      arrays[i] = copies ? new byte[Math.min(TILE_BYTES, shortest)] : buffers[i].array();
    }
    return arrays;
  }
}
