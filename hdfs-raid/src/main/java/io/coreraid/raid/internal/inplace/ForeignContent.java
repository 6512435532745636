package io.coreraid.raid.internal.inplace;

import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.ForeignBlocks;
import io.coreraid.update.internal.Content;
import java.io.IOException;

/** The bytes of a foreign block from offset {@code from} on, for one sequential reader. */
public record ForeignContent(BlockIo io, ForeignBlocks.Input input, long from, long size)
    implements Content {
  @Override
  public void read(long position, byte[] into, int offset, int length) throws IOException {
    input.read(from + position, into, offset, length);
    io.countRead(length);
  }
}
