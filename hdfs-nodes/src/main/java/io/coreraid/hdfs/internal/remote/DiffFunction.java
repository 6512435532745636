package io.coreraid.hdfs.internal.remote;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupWire;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;

/** A DataNode adds a multiple of a diff-block to its parity block. */
public final class DiffFunction implements NodeFunction {
  static final String NAME = "add-diff";

  /**
   * Sends the request. The caller then sends the diff-block, one message for each of {@link
   * LocalPatch#pieces}.
   */
  static void begin(
      Channel peer, Group group, Cell cell, byte factor, List<Range> ranges, long nonce)
      throws IOException {
    peer.send(
        LocalPatch.write(new BlockRef(group, cell).write(), ranges)
            .number(factor & 0xFF)
            .int64(nonce));
  }

  @Override
  public String name() {
    return NAME;
  }

  @Override
  public void serve(Channel caller, CallContext context) throws IOException {
    WireReader in = caller.receive();
    BlockRef ref = BlockRef.read(in);
    Group group = ref.group();
    Cell cell = ref.cell();
    List<Range> ranges = LocalPatch.ranges(in);
    byte[][] factor = {{(byte) in.number(255)}};
    BlockIo io = context.io(group);
    try (LocalPatch patch = new LocalPatch(io, group, cell, ranges, in.int64())) {
      for (Range piece : LocalPatch.pieces(ranges)) {
        byte[] updated = patch.read(piece);
        io.kernel()
            .update(
                factor,
                new ByteBuffer[1],
                new ByteBuffer[] {ByteBuffer.wrap(caller.receiveBytes())},
                new ByteBuffer[] {ByteBuffer.wrap(updated)})
            .run(piece.length());
        patch.write(piece, updated);
      }
      Block block = patch.finish();
      caller.send(GroupWire.write(CallStats.of(io, group), Map.of(cell, block)));
    }
  }
}
