package io.coreraid.blocks.internal.group;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.ForeignId;
import io.coreraid.blocks.internal.io.Buffers;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Reads a group's blocks as they are stored, with no decoding, and records the damage that it meets
 * in the {@link BlockIo}.
 */
public final class StoredBlocks implements AutoCloseable {
  /** A block could not be read as it was written. */
  static final class Unreadable extends IOException {
    private static final long serialVersionUID = 1;

    final transient Cell cell;

    Unreadable(Cell cell) {
      super("block " + cell + " is unreadable");
      this.cell = cell;
    }
  }

  private static final int VERIFY_BYTES = 256 << 10;

  private final BlockIo io;
  private final Group group;
  private final Map<Cell, Optional<BlockInput>> readers = new HashMap<>();
  private @Nullable IOException passingFailure;

  public StoredBlocks(BlockIo io, Group group) {
    this.io = io;
    this.group = group;
  }

  /** Whether every byte of the block reads back as it was written. */
  public boolean verify(Cell cell) throws IOException {
    if (group.block(cell).isForeign()) {
      return table(cell).isPresent();
    }
    try (Buffers buffers = new Buffers()) {
      ByteBuffer scratch = buffers.take(Math.min(VERIFY_BYTES, group.length(cell)));
      for (Range piece : new Range(0, group.length(cell)).split(VERIFY_BYTES)) {
        if (!tryRead(cell, piece, scratch)) {
          return false;
        }
      }
    }
    return true;
  }

  /** Reads whole chunks, with zeros past the end of the block; false if it cannot. */
  public boolean tryRead(Cell cell, Range range, ByteBuffer into) throws IOException {
    Range part = range.clip(group.length(cell));
    Buffers.clear(into, part.length(), range.length());
    if (part.length() == 0) {
      return true;
    }
    if (part.start() % CHUNK_BYTES != 0
        || (part.end() % CHUNK_BYTES != 0 && part.end() != group.length(cell))) {
      throw new IllegalArgumentException(range + " is not whole chunks of " + cell);
    }
    Optional<BlockInput> reader = reader(cell);
    try {
      if (reader.isPresent()) {
        reader.get().read(part, into);
      }
      return reader.isPresent();
    } catch (IOException e) {
      noteFailure(cell, e);
      return false;
    }
  }

  void read(Cell cell, Range range, ByteBuffer into) throws IOException {
    if (!tryRead(cell, range, into)) {
      throw new Unreadable(cell);
    }
  }

  /**
   * The verified checksums of a range of whole chunks; empty if the stored block is unreadable or
   * does not match the catalog.
   */
  Optional<int[]> checksums(Cell cell, Range range) throws IOException {
    Optional<BlockInput> reader = reader(cell);
    try {
      return reader.isEmpty()
          ? Optional.empty()
          : Optional.of(
              range.length() == group.length(cell)
                  ? reader.get().table()
                  : reader.get().checksums(range));
    } catch (IOException e) {
      noteFailure(cell, e);
      return Optional.empty();
    }
  }

  Optional<int[]> table(Cell cell) throws IOException {
    return checksums(cell, new Range(0, group.length(cell)));
  }

  /** The last failure to read that may not recur. */
  Optional<IOException> passingFailure() {
    return Optional.ofNullable(passingFailure);
  }

  /**
   * Whether the whole block is unreachable or cannot be opened, so that no chunk is worth trying.
   */
  boolean isUnavailable(Cell cell) {
    Optional<BlockInput> reader = readers.get(cell);
    return reader != null ? reader.isEmpty() : !io.isReachable(group.block(cell));
  }

  private Optional<BlockInput> reader(Cell cell) throws IOException {
    Optional<BlockInput> reader = readers.get(cell);
    if (reader == null) {
      reader = Optional.empty();
      try {
        Block block = group.block(cell);
        ForeignId foreign = block.foreign();
        if (io.isReachable(block)) {
          reader =
              Optional.of(
                  foreign != null
                      ? new ForeignReader(io, block, foreign)
                      : new BlockReader(io, block));
        }
      } catch (IOException e) {
        noteFailure(cell, e);
      }
      readers.put(cell, reader);
    }
    return reader;
  }

  private void noteFailure(Cell cell, IOException cause) throws IOException {
    if (cause instanceof StoreException.Refused
        || cause instanceof StoreException.Busy
        || cause instanceof StoreException.DiskFailure) {
      // The whole cluster cannot be read, so this block must not be recorded as damaged.
      throw cause;
    }
    if (Thread.currentThread().isInterrupted()) {
      throw new InterruptedIOException("interrupted while reading group " + group.id());
    }
    boolean proven = io.noteFailure(group.block(cell), cause);
    passingFailure = proven || cause instanceof Node.Unreachable ? passingFailure : cause;
    // A bad sector spoils only its own chunks, whereas a node that is away gives none.
    if ((!proven && !(cause instanceof ReadError)) || group.block(cell).isForeign()) {
      readers.getOrDefault(cell, Optional.empty()).ifPresent(BlockInput::close);
      readers.put(cell, Optional.empty());
    }
  }

  @Override
  public void close() {
    readers.values().forEach(reader -> reader.ifPresent(BlockInput::close));
  }
}
