package io.coreraid.blocks.internal.group;

import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * Receives a range of a block. The bytes are at the start of the buffer, which is reused after the
 * call.
 */
public interface BlockSink {
  void write(Cell cell, Range range, ByteBuffer bytes) throws IOException;
}
