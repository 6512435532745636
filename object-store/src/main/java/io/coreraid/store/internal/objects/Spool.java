package io.coreraid.store.internal.objects;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Buffers;
import io.coreraid.blocks.internal.io.BulkInput;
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
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Holds bytes of a stream so that they can be read in any order, since a row's blocks are encoded
 * side by side. It keeps them in pooled buffers, and takes no more of the budget for those than it
 * leaves to others. A stream is stored piece by piece, whenever the spool {@link #isFull}. Bytes
 * that find no memory even so go to a temporary file, which is unlinked once open. One thread
 * writes, and any may read afterwards.
 */
public final class Spool extends BulkOutput implements Content {
  private static final int SEGMENT_BYTES = 256 << 10;

  /** Up to this size a spool may take the last of the budget, and is not full. */
  private static final int LEAST_BYTES = 4 << 20;

  /**
   * The free space that a spool leaves on its disk, which may be the catalog's. On a small disk it
   * is less.
   */
  private static final long SPARE_BYTES = 256 << 20;

  private static final long CHECK_BYTES = 1 << 20;
  private static final long MAX_EARLY_OFFSET = 16L << 30;

  private final Path directory;
  private final long limit;
  private final Buffers buffers = new Buffers();
  private final List<ByteBuffer> segments = new ArrayList<>();
  private boolean frugal;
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
    spool.frugal = true;
    return spool;
  }

  /** Throws if the spool could not hold so many bytes. */
  public void requireRoom(long bytes) throws StoreException {
    requireWithinLimit(bytes);
    if (bytes > LEAST_BYTES) {
      requireDiskSpace(bytes - size);
    }
  }

  /**
   * Whether the bytes so far should be stored before more are taken: they fill a group, or memory
   * is short. Far into a stream only whole groups count, which bounds the object's spans.
   */
  public boolean isFull(long groupBytes, long streamOffset) {
    return size >= groupBytes
        || (size >= LEAST_BYTES && streamOffset < MAX_EARLY_OFFSET && !hasMemory());
  }

  /** How many bytes may be written before asking again whether it {@link #isFull}. */
  public int bytesToNextCheck(long groupBytes) {
    return (int) Math.min(SEGMENT_BYTES - size % SEGMENT_BYTES, groupBytes - size);
  }

  /**
   * Replaces the content with a stream's next bytes, until it {@link #isFull}. Returns false if the
   * stream ended first.
   */
  public boolean fill(InputStream in, long groupBytes, long streamOffset) throws IOException {
    close();
    while (!isFull(groupBytes, streamOffset)) {
      try (Buffers scratch = new Buffers()) {
        boolean inPlace = hasMemory();
        int at = (int) (size % SEGMENT_BYTES);
        int wanted = bytesToNextCheck(groupBytes);
        ByteBuffer into =
            inPlace ? segments.get(segments.size() - 1).slice(at, wanted) : scratch.take(wanted);
        int count = BulkInput.fill(in, into);
        if (inPlace) {
          size += count;
        } else {
          write(into.slice(0, count));
        }
        if (count < wanted) {
          return false;
        }
      }
    }
    return true;
  }

  @Override
  public void write(ByteBuffer bytes) throws IOException {
    requireWithinLimit(size + bytes.limit());
    for (int done = 0, count; done < bytes.limit(); done += count, size += count) {
      count = bytes.limit() - done;
      if (hasMemory()) {
        int at = (int) (size % SEGMENT_BYTES);
        count = Math.min(count, SEGMENT_BYTES - at);
        segments.get(segments.size() - 1).put(at, bytes, done, count);
      } else {
        spill(bytes.slice(done, count));
      }
    }
  }

  @Override
  public long size() {
    return size;
  }

  @Override
  public void read(long position, ByteBuffer into) throws IOException {
    for (int done = 0, count; done < into.limit(); done += count) {
      long from = position + done;
      count = into.limit() - done;
      if (from < memoryBytes()) {
        int at = (int) (from % SEGMENT_BYTES);
        count = Math.min(count, SEGMENT_BYTES - at);
        into.put(done, segments.get((int) (from / SEGMENT_BYTES)), at, count);
      } else {
        new DirectoryNode.FileInput(requireNonNull(file))
            .read(from - memoryBytes(), into.slice(done, count));
      }
    }
  }

  /** Empties the spool. */
  @Override
  public void close() throws IOException {
    Buffers.unreserve(Math.max(0, memoryBytes() - SEGMENT_BYTES));
    segments.clear();
    buffers.close();
    size = 0;
    nextCheck = 0;
    FileChannel open = file;
    file = null;
    if (open != null) {
      open.close();
    }
  }

  private long memoryBytes() {
    return (long) segments.size() * SEGMENT_BYTES;
  }

  /**
   * Whether the next byte goes into the last segment, which is added if need be. The first needs no
   * reservation.
   */
  private boolean hasMemory() {
    if (size == memoryBytes()
        && (size == 0
            || (!frugal && Buffers.tryReserve(SEGMENT_BYTES, size < LEAST_BYTES ? 0 : size)))) {
      try {
        segments.add(buffers.take(SEGMENT_BYTES));
      } catch (OutOfMemoryError e) {
        Buffers.unreserve(size == 0 ? 0 : SEGMENT_BYTES);
        throw e;
      }
    }
    return size < memoryBytes();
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
    new DirectoryNode.FileAppender(file).write(size - memoryBytes(), bytes);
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
