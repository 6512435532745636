package io.coreraid.store.internal.objects;

import io.coreraid.blocks.internal.io.Buffers;
import io.coreraid.update.internal.Content;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * Bytes in pooled buffers. It grows as far as its owner has reserved, and beyond that takes no more
 * of the budget than it leaves to others. One thread writes, and any may read afterwards.
 */
final class PooledBytes implements Content, AutoCloseable {
  static final int SEGMENT_BYTES = 256 << 10;

  private final Buffers buffers = new Buffers();
  private final List<ByteBuffer> segments = new ArrayList<>();
  private long reserved;
  private long size;

  /** Makes sure of room for so many bytes in all, even if that overdraws the budget. */
  void reserve(long bytes) {
    if (bytes > reserved) {
      Buffers.reserve(roundUp(bytes) - reserved);
      reserved = roundUp(bytes);
    }
  }

  /** The same, but only if as much is left to others. */
  boolean tryReserve(long bytes) {
    if (bytes > reserved && Buffers.tryReserve(roundUp(bytes) - reserved, bytes)) {
      reserved = roundUp(bytes);
    }
    return bytes <= reserved;
  }

  static long roundUp(long bytes) {
    return (bytes + SEGMENT_BYTES - 1) / SEGMENT_BYTES * SEGMENT_BYTES;
  }

  /**
   * Where the next bytes go, up to {@code max} of them; empty if memory is short. {@link #advance}
   * keeps them.
   */
  ByteBuffer room(long max) {
    int index = (int) (size / SEGMENT_BYTES);
    if (index == segments.size()) {
      if (!tryReserve(size + SEGMENT_BYTES)) {
        return ByteBuffer.allocate(0);
      }
      segments.add(buffers.take(SEGMENT_BYTES));
    }
    int at = (int) (size % SEGMENT_BYTES);
    return segments.get(index).slice(at, (int) Math.min(max, SEGMENT_BYTES - at));
  }

  void advance(int bytes) {
    size += bytes;
  }

  /** Copies as many of the bytes as find room, up to a size of {@code most}. Returns the count. */
  int append(ByteBuffer bytes, long most) {
    int done = 0;
    for (int count = 1; count > 0 && done < bytes.limit() && size < most; done += count) {
      ByteBuffer room = room(Math.min(bytes.limit() - done, most - size));
      count = room.limit();
      room.put(0, bytes, done, count);
      advance(count);
    }
    return done;
  }

  @Override
  public long size() {
    return size;
  }

  @Override
  public void read(long position, ByteBuffer into) {
    for (int done = 0, count; done < into.limit(); done += count) {
      int at = (int) ((position + done) % SEGMENT_BYTES);
      count = Math.min(into.limit() - done, SEGMENT_BYTES - at);
      into.put(done, segments.get((int) ((position + done) / SEGMENT_BYTES)), at, count);
    }
  }

  /** Empties it. */
  @Override
  public void close() {
    Buffers.unreserve(reserved);
    reserved = 0;
    size = 0;
    segments.clear();
    buffers.close();
  }
}
