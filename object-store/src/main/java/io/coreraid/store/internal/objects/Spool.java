package io.coreraid.store.internal.objects;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.error.StoreException;
import io.coreraid.update.internal.Content;
import java.io.File;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import org.jspecify.annotations.Nullable;

/**
 * Holds the data of one change, which is planned and committed as a whole. Bytes that find no
 * memory go to a temporary file, which is unlinked once open. One thread writes, and any may read
 * afterwards.
 */
public final class Spool extends BulkOutput implements Content {
  /**
   * The free space that a spool leaves on its disk, which may be the catalog's. On a small disk it
   * is less.
   */
  private static final long SPARE_BYTES = 256 << 20;

  private static final long CHECK_BYTES = 1 << 20;

  /** A change of up to this size is likely to find memory. */
  private static final int SMALL_BYTES = 4 << 20;

  private final Path directory;
  private final long limit;
  private final PooledBytes memory = new PooledBytes();
  private long maxMemoryBytes = Long.MAX_VALUE;
  private long nextCheck;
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

  /** A spool with next to no memory, for a process that belongs to someone else. */
  public static Spool onDisk(Path directory) {
    Spool spool = new Spool(directory);
    spool.maxMemoryBytes = PooledBytes.SEGMENT_BYTES;
    return spool;
  }

  /** Throws if the spool could not hold so many bytes. */
  public void requireRoom(long bytes) throws StoreException {
    requireWithinLimit(bytes);
    if (bytes > SMALL_BYTES) {
      requireDiskSpace(bytes - size);
    }
  }

  @Override
  public void write(ByteBuffer bytes) throws IOException {
    requireWithinLimit(size + bytes.limit());
    memory.reserve(Math.min(PooledBytes.SEGMENT_BYTES, size + bytes.limit()));
    int held = file == null ? memory.append(bytes, maxMemoryBytes) : 0;
    size += held;
    if (held < bytes.limit()) {
      spill(bytes.slice(held, bytes.limit() - held));
      size += bytes.limit() - held;
    }
  }

  @Override
  public long size() {
    return size;
  }

  @Override
  public void read(long position, ByteBuffer into) throws IOException {
    int held = (int) Math.max(0, Math.min(into.limit(), memory.size() - position));
    memory.read(position, into.slice(0, held));
    if (held < into.limit()) {
      new DirectoryNode.FileInput(requireNonNull(file))
          .read(position + held - memory.size(), into.slice(held, into.limit() - held));
    }
  }

  /** Empties the spool. */
  @Override
  public void close() throws IOException {
    memory.close();
    size = 0;
    nextCheck = 0;
    FileChannel open = file;
    file = null;
    if (open != null) {
      open.close();
    }
  }

  private void spill(ByteBuffer bytes) throws IOException {
    if (size + bytes.limit() > nextCheck) {
      requireDiskSpace(bytes.limit());
      nextCheck = size + CHECK_BYTES;
    }
    if (file == null) {
      file =
          FileChannel.open(
              Files.createTempFile(directory, "spool", null),
              StandardOpenOption.READ,
              StandardOpenOption.WRITE,
              StandardOpenOption.DELETE_ON_CLOSE);
    }
    new DirectoryNode.FileAppender(file).write(size - memory.size(), bytes);
  }

  private void requireWithinLimit(long bytes) throws StoreException {
    if (bytes > limit) {
      throw new StoreException.Invalid(
          "one request can change at most " + Sizes.format(limit) + "; send it in parts");
    }
  }

  private void requireDiskSpace(long bytes) throws StoreException {
    File disk = directory.toFile();
    long spare = Math.min(SPARE_BYTES, disk.getTotalSpace() / 16);
    if (disk.getTotalSpace() > 0 && disk.getUsableSpace() - bytes < spare) {
      throw new StoreException.Refused(
          "there is too little space in "
              + directory
              + " to receive the data; free some, or send it in parts");
    }
  }
}
