package io.coreraid.update.internal;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.BlockRewriter;
import io.coreraid.blocks.internal.group.Extents;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** How soon an update merges the patches of the blocks that it touches. */
public enum Folding {
  AT_ONCE(0, 1),
  USUAL(8, 2),
  /**
   * Tolerates more patches and more wasted space, to leave most of the merging to {@code compact}.
   */
  LATER(32, 4);

  private final int maxPatches;
  private final int maxGrowth;

  Folding(int maxPatches, int maxGrowth) {
    this.maxPatches = maxPatches;
    this.maxGrowth = maxGrowth;
  }

  /**
   * The group with each of these blocks folded if it has too many patches, or stores too many
   * overwritten bytes.
   */
  Group apply(BlockIo io, NewExtents extents, Group group, Set<Cell> cells) throws IOException {
    Map<Cell, Block> folded = new HashMap<>();
    try (BlockRewriter rewriter = new BlockRewriter(io, extents, group)) {
      for (Cell cell : cells) {
        Block block = group.block(cell);
        List<Range> ranges = rangesToFold(io, block);
        if (!ranges.isEmpty()) {
          folded.put(
              cell,
              Extents.patched(
                  io,
                  block,
                  rewriter.copy(cell, block.node(), ranges),
                  block.length(),
                  block.checksum()));
        }
      }
    }
    return group.with(folded);
  }

  /**
   * The ranges to rewrite as one extent; empty if the block needs no folding. With too many
   * patches, the newest extents are merged, down to an extent of more than twice their total size.
   * Sizes then grow geometrically, and a small update seldom pays for rewriting a large base.
   */
  private List<Range> rangesToFold(BlockIo io, Block block) {
    if (block.storedBytes() > (long) maxGrowth * block.length()) {
      return List.of(new Range(0, block.length()));
    }
    List<Extent> extents = block.extents();
    if (extents.size() <= maxPatches + 1) {
      return List.of();
    }
    int oldest = extents.size();
    for (long bytes = 0;
        oldest > 0
            && (oldest > maxPatches || extents.get(oldest - 1).contentBytes() <= 2 * bytes); ) {
      bytes += extents.get(--oldest).contentBytes();
    }
    return Extents.rangesOf(io, block, extents.subList(oldest, extents.size()));
  }
}
