package io.coreraid.update.internal;

import io.coreraid.blocks.internal.io.Buffers;
import io.coreraid.blocks.internal.io.BulkOutput;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.List;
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

  default void writeTo(OutputStream out) throws IOException {
    try (Buffers buffers = new Buffers()) {
      ByteBuffer buffer = buffers.take((int) Math.min(256 << 10, size()));
      for (long at = 0; at < size(); at += buffer.limit()) {
        ByteBuffer bytes = buffer.slice(0, (int) Math.min(buffer.limit(), size() - at));
        read(at, bytes);
        BulkOutput.write(out, bytes);
      }
    }
  }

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

  /** The parts, end to end. */
  static Content concat(List<Content> parts) {
    return parts.size() == 1 ? parts.get(0) : new Concatenation(parts);
  }

  /** A part of other content. */
  record Slice(Content whole, long from, long size) implements Content {
    @Override
    public void read(long position, ByteBuffer into) throws IOException {
      whole.read(from + position, into);
    }
  }
}
