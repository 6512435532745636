package io.coreraid.blocks.internal.io;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.channels.WritableByteChannel;

/** An output stream that takes buffers, so that bytes outside the heap need not pass through it. */
public abstract class BulkOutput extends OutputStream {
  /**
   * In a virtual machine, longer writes were measured to be several times as slow. Probably they
   * are cached in large pieces of memory, which the host takes back first.
   */
  private static final int FILE_WRITE_BYTES = 64 << 10;

  /** Discards what it is given. */
  public static final BulkOutput NOWHERE =
      new BulkOutput() {
        @Override
        public void write(ByteBuffer bytes) {}
      };

  private static final int COPY_BYTES = 64 << 10;

  /**
   * Writes the bytes from 0, which is the position, to the limit. The buffer is neither changed nor
   * kept.
   */
  public abstract void write(ByteBuffer bytes) throws IOException;

  @Override
  public final void write(byte[] bytes, int offset, int length) throws IOException {
    write(ByteBuffer.wrap(bytes).slice(offset, length));
  }

  @Override
  public final void write(int value) throws IOException {
    write(new byte[] {(byte) value}, 0, 1);
  }

  /** Writes a buffer to any stream. */
  @SuppressWarnings("ByteBufferBackingArray") // The offset is passed on.
  public static void write(OutputStream out, ByteBuffer bytes) throws IOException {
    if (out instanceof BulkOutput bulk) {
      bulk.write(bytes);
    } else if (bytes.hasArray()) {
      out.write(bytes.array(), bytes.arrayOffset(), bytes.limit());
    } else {
      byte[] copy = new byte[Math.min(COPY_BYTES, bytes.limit())];
      for (int at = 0, count; at < bytes.limit(); at += count) {
        count = Math.min(copy.length, bytes.limit() - at);
        bytes.get(at, copy, 0, count);
        out.write(copy, 0, count);
      }
    }
  }

  /** Writes zeros to any stream, as a hole if it can keep one. */
  public static void writeZeros(OutputStream out, long count) throws IOException {
    if (count > 0 && !(out instanceof BulkOutput bulk && bulk.tryWriteHole(count))) {
      byte[] zeros = new byte[(int) Math.min(count, COPY_BYTES)];
      for (long left = count; left > 0; left -= zeros.length) {
        out.write(zeros, 0, (int) Math.min(left, zeros.length));
      }
    }
  }

  /** Writes zeros that take no space, or does nothing and returns false. */
  protected boolean tryWriteHole(long count) throws IOException {
    return false;
  }

  /** A stream to an empty regular file, which it closes. It leaves holes unwritten. */
  public static BulkOutput toNewFile(FileChannel file) {
    BulkOutput out = to(file);
    return new BulkOutput() {
      private boolean endsInHole;

      @Override
      public void write(ByteBuffer bytes) throws IOException {
        for (int at = 0; at < bytes.limit(); at += FILE_WRITE_BYTES) {
          out.write(bytes.slice(at, Math.min(FILE_WRITE_BYTES, bytes.limit() - at)));
        }
        endsInHole &= bytes.limit() == 0;
      }

      @Override
      protected boolean tryWriteHole(long count) throws IOException {
        file.position(file.position() + count);
        endsInHole = true;
        return true;
      }

      @Override
      public void close() throws IOException {
        try (out) {
          if (endsInHole) {
            // A channel can lengthen its file only by writing.
            long size = file.position();
            out.write(0);
            file.truncate(size);
          }
        }
      }
    };
  }

  /** A stream to a blocking channel, which it closes. */
  public static BulkOutput to(WritableByteChannel channel) {
    return new BulkOutput() {
      @Override
      public void write(ByteBuffer bytes) throws IOException {
        for (int done = 0; done < bytes.limit(); ) {
          done += BulkInput.pauseIfNone(channel.write(Buffers.transferFrom(bytes, done)));
        }
      }

      @Override
      public void close() throws IOException {
        channel.close();
      }
    };
  }
}
