package io.coreraid.blocks.internal.group;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.extent.Footer;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Reads one block from its extents. Chunks are checked against the extents' checksums, and those
 * against the block's checksum in the catalog when they are first read from the node.
 */
final class BlockReader implements BlockInput {
  private final Block block;
  private final List<ExtentReader> extents = new ArrayList<>();
  private int @Nullable [] table;

  BlockReader(BlockIo io, Block block) throws IOException {
    this.block = block;
    boolean cached = true;
    for (Extent extent : block.extents()) {
      ExtentReader reader = new ExtentReader(io, block.node(), extent);
      extents.add(reader);
      cached &= reader.findFooter();
    }
    try {
      if (!cached) {
        table();
        for (ExtentReader extent : extents) {
          extent.cacheFooter();
        }
      }
    } catch (IOException e) {
      close();
      throw e;
    }
  }

  @Override
  public int[] table() throws IOException {
    if (table == null) {
      int[] found = checksums(new Range(0, block.length()));
      if (Checksums.ofBlock(found, block.length()) != block.checksum()) {
        throw new StoreException.Corrupt("the block is not the one that the catalog records");
      }
      table = found;
    }
    return table;
  }

  @Override
  public int[] checksums(Range range) throws IOException {
    if (isOneExtent()) {
      return extents.get(0).footer().checksums(range);
    }

    int first = range.start() / CHUNK_BYTES;
    int[] found = new int[Checksums.chunks(range.length())];
    for (ExtentReader extent : extents) {
      Footer footer = extent.footer();
      int end = footer.indexFrom(first + found.length);
      for (int i = footer.indexFrom(first); i < end; i++) {
        int chunk = footer.chunk(i);
        found[chunk - first] =
            extent.isXor()
                ? Checksums.ofXor(
                    found[chunk - first],
                    footer.checksum(i),
                    Math.min(CHUNK_BYTES, block.length() - chunk * CHUNK_BYTES))
                : footer.checksum(i);
      }
    }
    return found;
  }

  @Override
  public void read(Range range, ByteBuffer into) throws IOException {
    if (isOneExtent()) {
      extents.get(0).read(range.start() / CHUNK_BYTES, into.slice(0, range.length()));
      return;
    }

    // For each chunk of the range, the newest extent that replaces it.
    int[] owner = new int[Checksums.chunks(range.length())];
    Arrays.fill(owner, -1);
    int first = range.start() / CHUNK_BYTES;
    int left = owner.length;
    int oldest = extents.size();
    while (left > 0) {
      if (oldest-- == 0) {
        throw new StoreException.Corrupt("the block's extents leave a gap");
      }
      Footer footer = extents.get(oldest).footer();
      for (int i = footer.indexFrom(first);
          !extents.get(oldest).isXor()
              && i < footer.size()
              && footer.chunk(i) < first + owner.length;
          i++) {
        if (owner[footer.chunk(i) - first] < 0) {
          owner[footer.chunk(i) - first] = oldest;
          left--;
        }
      }
    }
    for (int layer = oldest; layer < extents.size(); layer++) {
      readLayer(layer, owner, range, into);
    }
  }

  /**
   * Reads the chunks of one extent that lie in the range, and that no later extent has replaced.
   * Those of an XOR patch are added to what {@code into} has.
   */
  private void readLayer(int layer, int[] owner, Range range, ByteBuffer into) throws IOException {
    ExtentReader extent = extents.get(layer);
    Footer footer = extent.footer();
    int base = range.start() / CHUNK_BYTES;
    int end = footer.indexFrom(base + owner.length);
    for (int i = footer.indexFrom(base); i < end; ) {
      int first = i++;
      if (owner[footer.chunk(first) - base] > layer) {
        continue;
      }
      while (i < end
          && footer.chunk(i) == footer.chunk(i - 1) + 1
          && owner[footer.chunk(i) - base] <= layer) {
        i++;
      }
      int offset = footer.chunk(first) * CHUNK_BYTES - range.start();
      int length = Math.min((i - first) * CHUNK_BYTES, range.length() - offset);
      if (extent.isXor()) {
        ByteBuffer bytes = ByteBuffer.allocate(length);
        extent.read(first, bytes);
        addTo(into.slice(offset, length), bytes);
      } else {
        extent.read(first, into.slice(offset, length));
      }
    }
  }

  /** Whether the block is as it was first written, which spares the work for each chunk. */
  private boolean isOneExtent() throws IOException {
    return extents.size() == 1
        && !extents.get(0).isXor()
        && extents.get(0).footer().isAllOf(block.length());
  }

  private static void addTo(ByteBuffer sum, ByteBuffer bytes) {
    int at = 0;
    for (; at + Long.BYTES <= sum.limit(); at += Long.BYTES) {
      sum.putLong(at, sum.getLong(at) ^ bytes.getLong(at));
    }
    for (; at < sum.limit(); at++) {
      sum.put(at, (byte) (sum.get(at) ^ bytes.get(at)));
    }
  }

  @Override
  public void close() {
    extents.forEach(ExtentReader::close);
  }
}
