package io.coreraid.blocks.internal.group;

import io.coreraid.codec.internal.plan.Range;
import java.io.IOException;

/** One block as its holder has it, verified. */
interface BlockInput extends AutoCloseable {
  /** The checksum of each chunk, proven against the block's recorded one. */
  int[] table() throws IOException;

  /** Reads whole chunks, within the block, to the start of the array. */
  void read(Range range, byte[] into) throws IOException;

  @Override
  void close();
}
