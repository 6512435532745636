package io.coreraid.blocks.internal.offload;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.function.FunctionCall;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.BlockSource;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupScrub;
import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.Executor;

/**
 * Runs plans on the nodes that hold the blocks, so that their content need not pass through this
 * process. The defaults are for nodes that run no code. Thread-safe.
 *
 * <p>A node writes only containers that the caller has reserved, and only the caller commits. So a
 * call that fails leaves nothing but garbage, and the caller can do the work itself.
 */
public interface Offload {
  Offload NONE = new Offload() {};

  /** A rebuilt block, which matches its recorded checksum and is durable. */
  record Rebuilt(Block block, boolean byXor) {}

  /** Whether work can be sent to the node now. */
  default boolean reaches(int node) {
    return false;
  }

  /** Has a node rebuild a block onto itself. Empty if the caller must do it. */
  default Optional<Rebuilt> rebuild(
      NewExtents extents, BlockIo io, Group group, Cell cell, int node, Set<Cell> lost) {
    return Optional.empty();
  }

  /**
   * Has the nodes overwrite ranges of one data block and patch its parity, and returns the patched
   * group. Empty if the caller must do it.
   *
   * @param incoming overwrites just the bytes that change
   */
  default Optional<Group> update(
      NewExtents extents,
      BlockIo io,
      Group group,
      Cell cell,
      List<Range> edits,
      BlockSource incoming) {
    return Optional.empty();
  }

  /** Scrubs a group, on its nodes as far as they can. */
  default GroupScrub scrub(BlockIo io, Group group, Executor executor) throws IOException {
    return GroupScrub.of(io, group);
  }

  /** Summarises a range of a block, on a node if one can. */
  default byte[] summarise(BlockIo io, Group group, Cell cell, Range range, FunctionCall call)
      throws IOException {
    return call.summarise(io, group, cell, range);
  }
}
