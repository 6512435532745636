package io.coreraid.update.internal;

import io.coreraid.blocks.internal.io.Buffers;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Objects;

/** Bytes that can be read in any order, from any thread. */
public interface Content {
  long size();

  /**
   * Fills a buffer from 0, which is its position, to its limit, and moves neither. The bytes lie
   * within the content.
   */
  void read(long position, ByteBuffer into) throws IOException;

  /** Throws if the bytes may have changed since this was made. Call it after the last read. */
  default void requireUnchanged() throws IOException {}

  default Content slice(long from, long length) {
    Objects.checkFromIndexSize(from, length, size());
    return new Slice(this, from, length);
  }

  /** The array is not copied. */
  static Content of(byte[] bytes) {
    return new Content() {
      @Override
      public long size() {
        return bytes.length;
      }

      @Override
      public void read(long position, ByteBuffer into) {
        into.put(0, bytes, (int) position, into.limit());
      }
    };
  }

  static Content zeros(long size) {
    return new Content() {
      @Override
      public long size() {
        return size;
      }

      @Override
      public void read(long position, ByteBuffer into) {
        Buffers.clear(into, 0, into.limit());
      }
    };
  }

  /** A part of other content. */
  record Slice(Content whole, long from, long size) implements Content {
    @Override
    public void read(long position, ByteBuffer into) throws IOException {
      whole.read(from + position, into);
    }
  }
}
