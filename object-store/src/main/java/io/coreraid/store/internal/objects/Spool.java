package io.coreraid.store.internal.objects;

import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.error.StoreException;
import io.coreraid.update.internal.Content;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Buffers a stream so that its bytes can be read in any order, since a row's blocks are encoded
 * side by side. Beyond 256 KiB, the bytes go to a temporary file that is unlinked once open. One
 * thread writes, and any may read afterwards.
 */
public final class Spool extends BulkOutput implements Content {
  private static final int COPY_BYTES = 64 << 10;
  private static final int MEMORY_BYTES = 256 << 10;

  /**
   * The free space that a spool leaves on its disk, which may be the catalog's. On a small disk it
   * is less.
   */
  private static final long SPARE_BYTES = 256 << 20;

  private static final long CHECK_BYTES = 1 << 20;

  private final Path directory;
  private final long limit;
  private long nextCheck;
  private byte[] memory = {};
  private @Nullable FileChannel file;
  private long size;

  public Spool(Path directory) {
    this(directory, Long.MAX_VALUE);
  }

  /** A spool that refuses more than {@code limit} bytes. */
  public Spool(Path directory, long limit) {
    this.directory = directory;
    this.limit = limit;
  }

  /** Throws if the spool could not hold so many bytes. */
  public void requireRoom(long bytes) throws StoreException {
    if (bytes > limit) {
      throw new StoreException.Invalid(
          "one request can change at most " + Sizes.format(limit) + "; send it in parts");
    }
    if (bytes > Math.max(MEMORY_BYTES, nextCheck)) {
      File disk = directory.toFile();
      long spare = Math.min(SPARE_BYTES, disk.getTotalSpace() / 16);
      if (disk.getTotalSpace() > 0 && disk.getUsableSpace() - (bytes - size) < spare) {
        throw new StoreException.Refused(
            "there is too little space in "
                + directory
                + " to receive the data; free some, or send it in parts");
      }
      nextCheck = size + CHECK_BYTES;
    }
  }

  /**
   * Replaces the spool's content with the next {@code maxBytes} of a stream, or fewer if the stream
   * ends.
   */
  public Spool fill(InputStream in, long maxBytes) throws IOException {
    size = 0;
    byte[] bytes = new byte[(int) Math.min(COPY_BYTES, maxBytes)];
    for (int count = 1; count > 0 && size < maxBytes; ) {
      count = in.readNBytes(bytes, 0, (int) Math.min(bytes.length, maxBytes - size));
      write(bytes, 0, count);
    }
    return this;
  }

  @Override
  public void write(byte[] bytes, int offset, int length) throws IOException {
    requireRoom(size + length);
    if (file == null && size + length > MEMORY_BYTES) {
      file =
          FileChannel.open(
              Files.createTempFile(directory, "spool", null),
              StandardOpenOption.READ,
              StandardOpenOption.WRITE,
              StandardOpenOption.DELETE_ON_CLOSE);
      spill(file, memory, 0, (int) size, 0);
      memory = new byte[0];
    }
    if (file != null) {
      spill(file, bytes, offset, length, size);
    } else {
      if (size + length > memory.length) {
        memory =
            Arrays.copyOf(memory, (int) Math.min(MEMORY_BYTES, Math.max(size + length, 2 * size)));
      }
      System.arraycopy(bytes, offset, memory, (int) size, length);
    }
    size += length;
  }

  private static void spill(
      FileChannel channel, byte[] bytes, int offset, int length, long position) throws IOException {
    for (int done = 0; done < length; ) {
      done +=
          channel.write(
              ByteBuffer.wrap(bytes, offset + done, Math.min(MEMORY_BYTES, length - done)),
              position + done);
    }
  }

  @Override
  public long size() {
    return size;
  }

  @Override
  public void read(long position, byte[] into, int offset, int length) throws IOException {
    if (file != null) {
      new DirectoryNode.FileInput(file).read(position, into, offset, length);
    } else {
      System.arraycopy(memory, (int) position, into, offset, length);
    }
  }

  @Override
  public void close() throws IOException {
    if (file != null) {
      file.close();
    }
  }
}
