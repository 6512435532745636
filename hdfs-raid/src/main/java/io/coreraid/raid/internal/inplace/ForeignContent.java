package io.coreraid.raid.internal.inplace;

import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.ForeignBlocks;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.nio.ByteBuffer;

/** The bytes of a foreign block from offset {@code from} on, for one sequential reader. */
public record ForeignContent(BlockIo io, ForeignBlocks.Input input, long from, long size)
    implements Content {
  @Override
  public void read(long position, ByteBuffer into) throws IOException {
    input.read(from + position, into);
    io.countRead(into.limit());
  }
}
