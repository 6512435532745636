package io.coreraid.blocks.internal.group;

import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import java.io.IOException;
import java.nio.ByteBuffer;

/** Reads a range of a block into the start of a buffer. */
public interface BlockSource {
  void read(Cell cell, Range range, ByteBuffer into) throws IOException;
}
