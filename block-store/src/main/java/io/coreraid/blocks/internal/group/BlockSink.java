package io.coreraid.blocks.internal.group;

import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import java.io.IOException;

/**
 * Receives a range of a block. The bytes are at the start of the array, which is reused after the
 * call.
 */
public interface BlockSink {
  void write(Cell cell, Range range, byte[] bytes) throws IOException;
}
