package io.coreraid.hdfs.internal.remote;

import io.coreraid.blocks.internal.extent.ExtentId;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupWire;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import java.util.List;
import java.util.Set;

/**
 * The block I/O that a plugin did and the damage that it met, which its caller counts as its own.
 */
final class CallStats {
  private CallStats() {}

  static WireWriter of(BlockIo io, Group group) {
    Set<ExtentId> damaged = io.damaged();
    List<Cell> cells =
        group.blocks().keySet().stream()
            .filter(cell -> group.block(cell).base().filter(damaged::contains).isPresent())
            .toList();
    return GroupWire.writeCells(
        new WireWriter().number(io.bytesRead()).number(io.bytesWritten()), cells);
  }

  /**
   * Reads a plugin's statistics and adds them to {@code io}. Returns {@code in}, positioned at the
   * rest of the message.
   */
  static WireReader add(WireReader in, BlockIo io, Group group) throws StoreException {
    long read = in.number();
    long written = in.number();
    for (Cell cell : GroupWire.cells(in, group.shape())) {
      in.check(group.length(cell) > 0 && !group.block(cell).isOwed());
      io.noteDamage(group.block(cell));
    }
    io.countOffloaded(read, written);
    return in;
  }
}
