package io.coreraid.blocks.internal.group;

import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.codec.internal.plan.Range;
import java.io.IOException;
import java.nio.ByteBuffer;

/** Verified reads of one stored block, with no decoding. */
interface BlockInput extends AutoCloseable {
  /** The checksum of each chunk, verified against the checksum recorded for the whole block. */
  int[] table() throws IOException;

  /** The part of the table for a range of whole chunks. */
  default int[] checksums(Range range) throws IOException {
    return Checksums.within(table(), range);
  }

  /** Reads whole chunks, within the block, to the start of the buffer. */
  void read(Range range, ByteBuffer into) throws IOException;

  @Override
  void close();
}
