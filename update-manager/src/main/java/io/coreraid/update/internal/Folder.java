package io.coreraid.update.internal;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.BlockRewriter;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** Merges a block's patches, so that reads stay fast and hidden bytes do not pile up. */
public final class Folder {
  /** The most patches that a block has above its base. */
  public static final int MAX_PATCHES = 8;

  private Folder() {}

  /** The group with each of these blocks folded if it has too many patches or hidden bytes. */
  static Group foldCrowded(BlockIo io, NewExtents extents, Group group, Set<Cell> cells)
      throws IOException {
    Map<Cell, Block> folded = new HashMap<>();
    try (BlockRewriter rewriter = new BlockRewriter(io, extents, group)) {
      for (Cell cell : cells) {
        Block block = group.block(cell);
        List<Range> ranges = rangesToFold(block);
        if (!ranges.isEmpty()) {
          folded.put(
              cell,
              block.patched(
                  rewriter.copy(cell, block.node(), ranges), block.length(), block.checksum()));
        }
      }
    }
    return group.with(folded);
  }

  /**
   * Merges the newest extents, down to one that is more than twice their size. Sizes then grow
   * geometrically, and a small update seldom pays for rewriting a large base.
   */
  private static List<Range> rangesToFold(Block block) {
    if (block.storedBytes() > 2L * block.length()) {
      return List.of(new Range(0, block.length()));
    }
    List<Range> ranges = new ArrayList<>();
    List<Extent> extents = block.extents();
    if (extents.size() > MAX_PATCHES + 1) {
      long bytes = 0;
      for (int i = extents.size() - 1; i >= 0; i--) {
        if (i < MAX_PATCHES && extents.get(i).contentBytes() > 2 * bytes) {
          break;
        }
        ranges.addAll(extents.get(i).ranges());
        bytes += extents.get(i).contentBytes();
      }
    }
    return Range.union(ranges);
  }
}
