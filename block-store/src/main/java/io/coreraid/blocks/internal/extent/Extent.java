package io.coreraid.blocks.internal.extent;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import io.coreraid.blocks.internal.io.Format;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.error.StoreException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * Some ranges of a block, as they were at one time. The file holds their bytes back to back, then a
 * checksum for each chunk, then its identity, the identity's length, and a checksum of all but the
 * content. Content comes first so that it stays aligned and can be streamed.
 *
 * @param ranges ascending; each starts on a chunk, and only the last may end within one
 * @param xor whether its bytes are added to those of older extents, and do not replace them
 */
public record Extent(ExtentId id, List<Range> ranges, boolean xor) {
  private static final int MAGIC = 0x43524558;

  public Extent(ExtentId id, List<Range> ranges) {
    this(id, ranges, false);
  }

  public Extent {
    ranges = List.copyOf(ranges);
  }

  public int contentBytes() {
    int bytes = 0;
    for (Range range : ranges) {
      bytes += range.length();
    }
    return bytes;
  }

  /** The length of the file. */
  public long fileBytes() {
    return contentBytes() + 4L * Checksums.chunks(contentBytes()) + identity(0).length + 8;
  }

  /** The block's chunks that this extent holds, in the order of the file. */
  public int[] chunks() {
    int[] chunks = new int[Checksums.chunks(contentBytes())];
    int next = 0;
    for (Range range : ranges) {
      for (int at = range.start(); at < range.end(); at += CHUNK_BYTES) {
        chunks[next++] = at / CHUNK_BYTES;
      }
    }
    return chunks;
  }

  /** Writes the kind and the ranges, as both the file and the catalog hold them. */
  public void writeRanges(WireWriter out) {
    out.number(xor ? 1 : 0).number(ranges.size());
    ranges.forEach(range -> out.number(range.start()).number(range.length()));
  }

  /** Reads what {@link #writeRanges} wrote, for a block of this length. */
  public static Extent readRanges(WireReader in, ExtentId id, int blockLength)
      throws StoreException {
    boolean xor = in.number(1) == 1;
    List<Range> ranges = new ArrayList<>();
    int end = 0;
    for (int count = in.count(); count > 0; count--) {
      int start = (int) in.number(blockLength);
      in.check(start >= end && start % CHUNK_BYTES == 0 && end % CHUNK_BYTES == 0);
      end = start + (int) in.number(blockLength - start);
      ranges.add(new Range(start, end));
    }
    return new Extent(id, ranges, xor);
  }

  /** Everything that follows the content, given the checksums of the chunks in file order. */
  byte[] footer(long store, int[] checksums) {
    byte[] identity = identity(store);
    ByteBuffer footer = ByteBuffer.allocate(4 * checksums.length + identity.length + 8);
    footer.asIntBuffer().put(checksums);
    footer.position(4 * checksums.length).put(identity).putInt(identity.length);
    return footer.putInt(Checksums.of(footer.array(), 0, footer.position())).array();
  }

  private byte[] identity(long store) {
    WireWriter out = new WireWriter().int32(MAGIC).number(Format.VERSION).int64(store);
    out.number(id.group()).number(id.cell().row()).number(id.cell().column()).int64(id.nonce());
    writeRanges(out);
    return out.toBytes();
  }
}
