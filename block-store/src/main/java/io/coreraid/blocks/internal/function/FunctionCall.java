package io.coreraid.blocks.internal.function;

import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupReader;
import io.coreraid.blocks.internal.io.BulkInput;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.function.ObjectFunction;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Iterator;

/** A function and its argument. */
@SuppressWarnings("ArrayRecordComponent") // It is only handed on, never compared.
public record FunctionCall(ObjectFunction function, byte[] argument) {
  static final int PIECE_BYTES = 256 << 10;

  /** Summarises a range of a block in this process, decoding it if need be. */
  public byte[] summarise(BlockIo io, Group group, Cell cell, Range range) throws IOException {
    try (GroupReader reader = new GroupReader(io, group)) {
      Iterator<Range> pieces = Checksums.align(range).split(PIECE_BYTES).iterator();
      byte[] summary =
          function.summarise(
              argument,
              new BulkInput() {
                private ByteBuffer bytes = ByteBuffer.allocate(0);

                @Override
                public ByteBuffer lend(int max) throws IOException {
                  if (!bytes.hasRemaining()) {
                    if (!pieces.hasNext()) {
                      return END;
                    }
                    Range piece = pieces.next();
                    ByteBuffer all = ByteBuffer.allocate(piece.length());
                    reader.read(cell, piece, all);
                    bytes =
                        all.limit(Math.min(range.end(), piece.end()) - piece.start())
                            .position(Math.max(0, range.start() - piece.start()));
                  }
                  int from = bytes.position();
                  int count = Math.min(max, bytes.remaining());
                  return bytes.position(from + count).slice(from, count);
                }
              });
      if (summary.length > ObjectFunction.MAX_BYTES) {
        throw new StoreException.Refused(
            "the function " + function.name() + " made a summary of more than 1 MiB");
      }
      return summary;
    }
  }
}
