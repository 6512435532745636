package io.coreraid.hdfs.internal.remote;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Extents;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupReader;
import io.coreraid.blocks.internal.group.GroupWire;
import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * Writes a patch extent over some ranges of a block on this DataNode. The caller reads each piece's
 * old bytes, changes them, and writes them back.
 */
final class LocalPatch implements AutoCloseable {
  private final BlockIo io;
  private final Cell cell;
  private final Block old;
  private final GroupReader reader;
  private final NewExtents extents;
  private final int[] table;
  private final NewExtents.Writer writer;

  /** The ranges are whole chunks, and may run past the block's end. */
  LocalPatch(BlockIo io, Group group, Cell cell, List<Range> ranges, long nonce)
      throws IOException {
    this.io = io;
    this.cell = cell;
    old = group.block(cell);
    reader = new GroupReader(io, group);
    extents = NewExtents.reserved(io, nonce);
    try {
      table = reader.table(cell);
      writer =
          extents.create(
              old.node(),
              group.id(),
              cell,
              Range.union(ranges.stream().map(range -> range.clip(old.length())).toList()));
    } catch (IOException e) {
      reader.close();
      throw e;
    }
  }

  static WireWriter write(WireWriter out, List<Range> ranges) {
    out.number(ranges.size());
    ranges.forEach(range -> out.number(range.start()).number(range.length()));
    return out;
  }

  static List<Range> ranges(WireReader in) throws StoreException {
    List<Range> ranges = new ArrayList<>();
    for (int count = in.count(); count > 0; count--) {
      int start = (int) in.number(GroupWire.MAX_BLOCK_BYTES);
      ranges.add(new Range(start, start + (int) in.number(GroupWire.MAX_BLOCK_BYTES - start)));
    }
    return ranges;
  }

  /**
   * Splits ranges into pieces of one message each. Both ends of a call use this, so they agree on
   * the pieces.
   */
  static List<Range> pieces(List<Range> aligned) {
    return aligned.stream().flatMap(range -> range.split(Channel.PIECE_BYTES).stream()).toList();
  }

  /** The old bytes, with zeros past the block's end. */
  byte[] read(Range piece) throws IOException {
    byte[] bytes = new byte[piece.length()];
    reader.read(cell, piece, ByteBuffer.wrap(bytes));
    return bytes;
  }

  void write(Range piece, byte[] bytes) throws IOException {
    Range part = piece.clip(old.length());
    Checksums.fillTable(table, part, ByteBuffer.wrap(bytes));
    writer.write(ByteBuffer.wrap(bytes), part.length());
  }

  /** Makes the patch durable, and returns the block with the patch applied. */
  Block finish() throws IOException {
    Extent patch = writer.finish(table);
    extents.makeDurable();
    return Extents.patched(io, old, patch, old.length(), Checksums.ofBlock(table, old.length()));
  }

  @Override
  public void close() {
    extents.close();
    reader.close();
  }
}
