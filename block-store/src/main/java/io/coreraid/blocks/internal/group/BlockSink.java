package io.coreraid.blocks.internal.group;

import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import java.io.IOException;

/** Takes a piece of a block from the start of an array, which is reused after the call. */
public interface BlockSink {
  void write(Cell cell, Range range, byte[] bytes) throws IOException;
}
