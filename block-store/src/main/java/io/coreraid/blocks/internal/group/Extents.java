package io.coreraid.blocks.internal.group;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.extent.Footer;
import io.coreraid.codec.internal.plan.Range;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collection;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Questions about a block's extents that only the extents themselves can answer. */
public final class Extents {
  private Extents() {}

  /** The block under one more patch, without the extents that no longer show. */
  public static Block patched(BlockIo io, Block old, Extent patch, int length, int checksum) {
    if (length < old.length()) {
      throw new IllegalStateException("the patch " + patch + " does not fit " + old);
    }
    Deque<Extent> kept = new ArrayDeque<>(List.of(patch));
    long newerBytes = patch.contentBytes();
    for (int i = old.extents().size() - 1; i >= 0; i--) {
      Extent extent = old.extents().get(i);
      if (!patch.xor()
          && newerBytes >= extent.contentBytes()
          && isHidden(io, old.node(), extent, kept, length)) {
        io.cache().forget(extent.id());
      } else {
        kept.addFirst(extent);
        newerBytes += extent.contentBytes();
      }
    }
    return new Block(old.node(), length, checksum, List.copyOf(kept));
  }

  private static boolean isHidden(
      BlockIo io, int node, Extent extent, Collection<Extent> newer, int length) {
    BitSet chunks = replacedBy(io, node, newer);
    if (chunks.nextClearBit(0) >= Checksums.chunks(length)) {
      return true;
    }
    Footer footer = footer(io, node, extent);
    return footer != null && footer.isWithin(chunks);
  }

  /** The chunks of a block whose older bytes these extents hide, as far as they can be read. */
  static BitSet replacedBy(BlockIo io, int node, Collection<Extent> extents) {
    BitSet chunks = new BitSet();
    for (Extent each : extents) {
      Footer footer = each.xor() ? null : footer(io, node, each);
      if (footer != null) {
        footer.addChunksTo(chunks);
      }
    }
    return chunks;
  }

  /**
   * The ranges that some of a block's extents cover; the whole block if one of them is unreadable.
   */
  public static List<Range> rangesOf(BlockIo io, Block block, List<Extent> extents) {
    BitSet chunks = new BitSet();
    for (Extent extent : extents) {
      Footer footer = footer(io, block.node(), extent);
      if (footer == null) {
        return List.of(new Range(0, block.length()));
      }
      footer.addChunksTo(chunks);
    }
    List<Range> ranges = new ArrayList<>();
    for (int from = chunks.nextSetBit(0); from >= 0; ) {
      int to = chunks.nextClearBit(from);
      ranges.add(new Range(from * CHUNK_BYTES, to * CHUNK_BYTES).clip(block.length()));
      from = chunks.nextSetBit(to);
    }
    return ranges;
  }

  /** Whether every byte of an extent is on its node as it was written. */
  public static boolean isWhole(BlockIo io, int node, Extent extent) {
    try (ExtentReader reader = new ExtentReader(io, node, extent)) {
      reader.copyTo(bytes -> {}, chunk -> false);
      return true;
    } catch (IOException e) {
      return false;
    }
  }

  private static @Nullable Footer footer(BlockIo io, int node, Extent extent) {
    try (ExtentReader reader = new ExtentReader(io, node, extent)) {
      reader.findFooter();
      return reader.footer();
    } catch (IOException e) {
      // Whoever reads the block's content records the damage.
      return null;
    }
  }
}
