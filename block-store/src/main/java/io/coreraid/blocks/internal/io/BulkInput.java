package io.coreraid.blocks.internal.io;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.ReadableByteChannel;
import java.util.Objects;
import java.util.concurrent.locks.LockSupport;

/**
 * An input stream that lends its buffers, so that bytes outside the heap need not pass through it.
 */
public abstract class BulkInput extends InputStream {
  /** What {@link #lend} gives at the end. */
  protected static final ByteBuffer END = ByteBuffer.allocate(0);

  private static final int COPY_BYTES = 64 << 10;

  /**
   * Returns from 1 to {@code max} of the next bytes, or none at the end. They lie from 0, which is
   * the position, to the limit, and are valid until the stream is used again.
   */
  public abstract ByteBuffer lend(int max) throws IOException;

  @Override
  public final int read(byte[] into, int offset, int length) throws IOException {
    Objects.checkFromIndexSize(offset, length, into.length);
    if (length == 0) {
      return 0;
    }
    ByteBuffer bytes = lend(length);
    bytes.get(0, into, offset, bytes.limit());
    return bytes.limit() == 0 ? -1 : bytes.limit();
  }

  @Override
  public final int read() throws IOException {
    ByteBuffer one = lend(1);
    return one.limit() == 0 ? -1 : one.get(0) & 0xFF;
  }

  @Override
  public final long transferTo(OutputStream out) throws IOException {
    long total = 0;
    ByteBuffer bytes = lend(Buffers.MAX_BYTES);
    while (bytes.limit() > 0) {
      BulkOutput.write(out, bytes);
      total += bytes.limit();
      bytes = lend(Buffers.MAX_BYTES);
    }
    return total;
  }

  /** Reads until the buffer is full or the stream ends, and returns the count. */
  public int fill(ByteBuffer into) throws IOException {
    ByteBuffer rest = into.slice();
    while (rest.hasRemaining()) {
      ByteBuffer bytes = lend(rest.remaining());
      if (bytes.limit() == 0) {
        break;
      }
      rest.put(bytes);
    }
    return rest.position();
  }

  /** Any stream as one of these. It neither reads ahead nor closes the stream. */
  public static BulkInput of(InputStream in) {
    return in instanceof BulkInput bulk
        ? bulk
        : new Copying() {
          @Override
          int readInto(byte[] into, int length) throws IOException {
            return in.read(into, 0, length);
          }
        };
  }

  /**
   * A stream from a blocking channel, which {@link #fill} reads with no copy. It does not close the
   * channel.
   */
  public static BulkInput from(ReadableByteChannel channel) {
    return new Copying() {
      @Override
      int readInto(byte[] into, int length) throws IOException {
        return pauseIfNone(channel.read(ByteBuffer.wrap(into, 0, length)));
      }

      @Override
      public int fill(ByteBuffer into) throws IOException {
        ByteBuffer rest = into.slice();
        for (int count = 0; count >= 0 && rest.hasRemaining(); ) {
          count = pauseIfNone(channel.read(rest));
        }
        return rest.position();
      }
    };
  }

  /** A parent process may have left a standard stream non-blocking. */
  static int pauseIfNone(int count) {
    LockSupport.parkNanos(count == 0 ? 1_000_000 : 0);
    return count;
  }

  /** A source with no buffer of its own to lend. */
  private abstract static class Copying extends BulkInput {
    private byte[] copy = new byte[0];

    abstract int readInto(byte[] into, int length) throws IOException;

    @Override
    public final ByteBuffer lend(int max) throws IOException {
      int length = Math.min(max, COPY_BYTES);
      copy = copy.length < length ? new byte[length] : copy;
      int count = 0;
      while (count == 0) {
        count = readInto(copy, length);
      }
      return ByteBuffer.wrap(copy, 0, Math.max(0, count));
    }
  }
}
