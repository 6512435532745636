package io.coreraid.update.internal;

import java.io.IOException;
import java.util.Arrays;
import java.util.Objects;

/** Bytes that can be read in any order, from any thread. */
public interface Content {
  long size();

  /** Reads exactly {@code length} bytes, which lie within the content. */
  void read(long position, byte[] into, int offset, int length) throws IOException;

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
      public void read(long position, byte[] into, int offset, int length) {
        System.arraycopy(bytes, (int) position, into, offset, length);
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
      public void read(long position, byte[] into, int offset, int length) {
        Arrays.fill(into, offset, offset + length, (byte) 0);
      }
    };
  }

  /** A part of other content. */
  record Slice(Content whole, long from, long size) implements Content {
    @Override
    public void read(long position, byte[] into, int offset, int length) throws IOException {
      whole.read(from + position, into, offset, length);
    }
  }
}
