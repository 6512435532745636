package io.coreraid.blocks.internal.group;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.extent.ForeignId;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * Reads a foreign block. The store keeps no chunk checksums for such a block, so reads rely on the
 * block's id and its owner's checksums until {@link #table} has verified the whole block.
 */
final class ForeignReader implements BlockInput {
  private static final int PIECE_BYTES = 256 << 10;

  private final BlockIo io;
  private final Block block;
  private final ForeignBlocks.Input input;
  private int @Nullable [] table;

  ForeignReader(BlockIo io, Block block, ForeignId foreign) {
    this.io = io;
    this.block = block;
    input = io.foreignBlocks().open(foreign, block.length());
  }

  /**
   * Reads a whole block and returns the checksum of each chunk, without comparing them with any
   * recorded checksum.
   */
  static int[] scan(BlockIo io, Node.Input input, int length) throws IOException {
    int[] found = new int[Checksums.chunks(length)];
    ByteBuffer bytes = ByteBuffer.allocate(Math.min(PIECE_BYTES, length));
    for (Range piece : new Range(0, length).split(PIECE_BYTES)) {
      input.read(piece.start(), bytes.slice(0, piece.length()));
      io.countRead(piece.length());
      Checksums.fillTable(found, piece, bytes);
    }
    return found;
  }

  @Override
  public int[] table() throws IOException {
    if (table == null) {
      int[] found = scan(io, input, block.length());
      if (Checksums.ofBlock(found, block.length()) != block.checksum()) {
        input.reportCorrupt();
        throw new StoreException.Corrupt("the block is not the one that the catalog records");
      }
      table = found;
    }
    return table;
  }

  @Override
  public void read(Range range, ByteBuffer into) throws IOException {
    ByteBuffer bytes = into.slice(0, range.length());
    input.read(range.start(), bytes);
    io.countRead(range.length());
    if (table != null) {
      Checksums.verify(table, range.start() / CHUNK_BYTES, bytes);
    }
  }

  @Override
  public void close() {
    try {
      input.close();
    } catch (IOException e) {
      // A failed close is harmless: every byte read has been verified.
    }
  }
}
