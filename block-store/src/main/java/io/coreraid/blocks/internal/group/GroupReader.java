package io.coreraid.blocks.internal.group;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.io.Buffers;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Reads a group's blocks, decoding around damage. Every byte that it returns, decoded or not,
 * agrees with the checksum recorded when the block was written. Not thread-safe.
 */
public final class GroupReader implements BlockSource, AutoCloseable {
  private static final int PIECE_BYTES = 1 << 20;

  private final BlockIo io;
  private final Group group;
  private final StoredBlocks stored;
  private @Nullable Decoder decoder;

  public GroupReader(BlockIo io, Group group) {
    this.io = io;
    this.group = group;
    this.stored = new StoredBlocks(io, group);
  }

  /** Reads a range of whole chunks, with zeros past the end of the block. */
  @Override
  public void read(Cell cell, Range range, ByteBuffer into) throws IOException {
    if (stored.tryRead(cell, range, into)) {
      return;
    }
    Range part = range.clip(group.length(cell));
    int[] table = knownTable(cell);
    if (table == null) {
      decodeWhole(cell, part, into);
    } else {
      int from = part.start() / CHUNK_BYTES;
      int to = Checksums.chunks(part.end());
      decode(cell, part, part, into, found -> Arrays.equals(found, from, to, table, from, to));
    }
  }

  /** Gives the sink a range of whole chunks, in ascending pieces. */
  public void copy(Cell cell, Range range, BlockSink sink) throws IOException {
    try (Buffers buffers = new Buffers()) {
      ByteBuffer bytes = buffers.take(Math.min(PIECE_BYTES, range.length()));
      for (Range piece : range.split(PIECE_BYTES)) {
        read(cell, piece, bytes);
        sink.write(cell, piece, bytes);
      }
    }
  }

  /** The checksum of each chunk of a block. Reads no content unless the block is lost. */
  public int[] table(Cell cell) throws IOException {
    int[] table = knownTable(cell);
    return (table != null ? table : decodeWhole(cell, new Range(0, 0), ByteBuffer.allocate(0)))
        .clone();
  }

  /** The part of a block's {@link #table} for a range of whole chunks. Do not change the array. */
  public int[] checksums(Cell cell, Range range) throws IOException {
    Optional<int[]> known = stored.checksums(cell, range);
    return known.isPresent() ? known.get() : Checksums.within(table(cell), range);
  }

  private int @Nullable [] knownTable(Cell cell) throws IOException {
    return stored.table(cell).orElseGet(() -> io.decodedTable(group.block(cell)));
  }

  /**
   * Decodes a whole block, copies the range {@code keep} to {@code into}, and returns the chunk
   * checksums. When those are lost with the block, only the whole block can be verified.
   */
  private int[] decodeWhole(Cell cell, Range keep, ByteBuffer into) throws IOException {
    Block block = group.block(cell);
    int[] table =
        decode(
            cell,
            new Range(0, block.length()),
            keep,
            into,
            found -> Checksums.ofBlock(found, block.length()) == block.checksum());
    io.rememberTable(block, table);
    return table;
  }

  /**
   * Decodes a range, copies its part {@code keep} to {@code into}, and returns the chunk checksums.
   * If {@code isRight} rejects them, it decodes again without each helper block in turn.
   */
  private int[] decode(
      Cell cell, Range range, Range keep, ByteBuffer into, Predicate<int[]> isRight)
      throws IOException {

    int[] found = new int[Checksums.chunks(group.length(cell))];
    BlockSink sink =
        (decoded, piece, bytes) -> {
          Checksums.fillTable(found, piece, bytes);
          int from = Math.max(piece.start(), keep.start());
          int to = Math.min(piece.end(), keep.end());
          if (from < to) {
            into.put(from - keep.start(), bytes, from - piece.start(), to - from);
          }
        };
    if (decoder().decode(Set.of(cell), range, Set.of(), sink)) {
      if (isRight.test(found)) {
        io.noteBypass(group.block(cell));
        return found;
      }
      for (Cell suspect : decoder().helpers()) {
        if (decoder().decode(Set.of(cell), range, Set.of(suspect), sink) && isRight.test(found)) {
          io.noteBypass(group.block(cell));
          return found;
        }
      }
    }
    Optional<IOException> passing = stored.passingFailure();
    if (passing.isPresent()) {
      throw new StoreException.DiskFailure(
          "too few blocks of group "
              + group.id()
              + " can be read just now: "
              + Failures.describe(passing.get()),
          passing.get());
    }
    throw new StoreException.DataLoss(
        "block "
            + cell
            + " of group "
            + group.id()
            + (group.block(cell).isForeign() ? "" : " (node " + group.block(cell).node() + ")")
            + " is lost, and too few others remain to rebuild it");
  }

  Decoder decoder() {
    if (decoder == null) {
      decoder = new Decoder(io, group, stored);
    }
    return decoder;
  }

  @Override
  public void close() {
    stored.close();
  }
}
