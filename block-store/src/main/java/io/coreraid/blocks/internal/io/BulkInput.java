package io.coreraid.blocks.internal.io;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.ReadableByteChannel;
import java.util.concurrent.locks.LockSupport;

/** An input stream whose subclasses implement only the array form of {@code read}. */
public abstract class BulkInput extends InputStream {
  private static final int TRANSFER_BYTES = 64 << 10;

  @Override
  public abstract int read(byte[] into, int offset, int length) throws IOException;

  @Override
  public final int read() throws IOException {
    byte[] one = new byte[1];
    return readNBytes(one, 0, 1) == 0 ? -1 : one[0] & 0xFF;
  }

  @Override
  public final long transferTo(OutputStream out) throws IOException {
    byte[] bytes = new byte[TRANSFER_BYTES];
    long total = 0;
    for (int count; (count = read(bytes, 0, bytes.length)) >= 0; total += count) {
      out.write(bytes, 0, count);
    }
    return total;
  }

  /** Reads from any stream until the buffer is full or the stream ends, and returns the count. */
  public static int fill(InputStream in, ByteBuffer into) throws IOException {
    ByteBuffer rest = into.slice();

    ReadableByteChannel channel = in instanceof Piped piped ? piped.channel : null;
    byte[] copy = new byte[channel == null ? Math.min(TRANSFER_BYTES, rest.remaining()) : 0];
    for (int count = 0; count >= 0 && rest.hasRemaining(); ) {
      if (channel != null) {
        count = pauseIfNone(channel.read(rest));
      } else {
        count = in.read(copy, 0, Math.min(copy.length, rest.remaining()));
        rest.put(copy, 0, Math.max(0, count));
      }
    }
    return rest.position();
  }

  /**
   * A stream from a blocking channel, which {@link #fill} reads with no copy. It does not close the
   * channel.
   */
  public static BulkInput from(ReadableByteChannel channel) {
    return new Piped(channel);
  }

  /** A parent process may have left a standard stream non-blocking. */
  static int pauseIfNone(int count) {
    LockSupport.parkNanos(count == 0 ? 1_000_000 : 0);
    return count;
  }

  private static final class Piped extends BulkInput {
    private final ReadableByteChannel channel;

    Piped(ReadableByteChannel channel) {
      this.channel = channel;
    }

    @Override
    public int read(byte[] into, int offset, int length) throws IOException {
      int count = 0;
      while (count == 0 && length > 0) {
        count = pauseIfNone(channel.read(ByteBuffer.wrap(into, offset, length)));
      }
      return count;
    }
  }
}
