package io.coreraid.blocks.internal.extent;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import io.coreraid.blocks.internal.crypto.Sealer;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.error.StoreException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What follows an extent's content: a checksum for each chunk, the extent's identity and ranges,
 * the length of those, and a checksum of the footer. Immutable.
 */
public final class Footer {
  private static final int MAGIC = 0x43524558;
  private static final int LAYOUT = 1;

  private final int[] chunks;
  private final int[] checksums;

  private final @Nullable ExtentCipher cipher;

  private Footer(int[] chunks, int[] checksums, @Nullable ExtentCipher cipher) {
    this.cipher = cipher;
    this.chunks = chunks;
    this.checksums = checksums;
  }

  /**
   * The footer for some ranges of a block that has this table of checksums.
   *
   * @param ranges ascending; each starts on a chunk, and only the last may end within one
   */
  public static Footer of(List<Range> ranges, int[] table) {
    int[] chunks = chunksOf(ranges);
    int[] checksums = new int[chunks.length];
    int next = 0;
    for (Range range : ranges) {
      int count = Checksums.chunks(range.length());
      System.arraycopy(table, range.start() / CHUNK_BYTES, checksums, next, count);
      next += count;
    }
    return new Footer(chunks, checksums, null);
  }

  /** Throws unless the bytes are the footer of this very extent of this store. */
  public static Footer parse(byte[] bytes, long store, Extent extent) throws StoreException {
    int[] checksums = new int[Checksums.chunks(extent.contentBytes())];
    int end = bytes.length - Integer.BYTES;
    byte[] name = name(store, extent.id()).toBytes();
    int start = 4 * checksums.length;
    if (end < start + name.length
        || ByteBuffer.wrap(bytes).getInt(end) != Checksums.of(bytes, 0, end)
        || !Arrays.equals(bytes, start, start + name.length, name, 0, name.length)) {
      throw new StoreException.Corrupt("the footer of " + extent.id().path() + " is damaged");
    }
    WireReader in = new WireReader(Arrays.copyOfRange(bytes, start + name.length, end));
    in.check(extent.xor() == (in.number(1) == 1));
    List<Range> ranges = readRanges(in, Integer.MAX_VALUE - CHUNK_BYTES);
    in.check(contentBytes(ranges) == extent.contentBytes());
    ByteBuffer.wrap(bytes).asIntBuffer().get(checksums);
    return new Footer(chunksOf(ranges), checksums, null);
  }

  /** The same footer, for an extent that has this encryption, or none. */
  public Footer with(@Nullable ExtentCipher encryption) {
    return new Footer(chunks, checksums, encryption);
  }

  /** About how much memory its tables take. */
  public long tableBytes() {
    return chunks.length * (2L * Integer.BYTES + (cipher == null ? 0 : Sealer.TAG_BYTES));
  }

  /** Reads a count of ranges, and the ranges, within a block of this length. */
  public static List<Range> readRanges(WireReader in, int blockLength) throws StoreException {
    List<Range> ranges = new ArrayList<>();
    int end = 0;
    for (int count = in.count(); count > 0; count--) {
      int start = (int) in.number(blockLength);
      in.check(start >= end && start % CHUNK_BYTES == 0 && end % CHUNK_BYTES == 0);
      end = start + (int) in.number(blockLength - start);
      ranges.add(new Range(start, end));
    }
    return ranges;
  }

  /** The part of a footer that is known before the content is. */
  public static byte[] identity(long store, ExtentId id, boolean xor, List<Range> ranges) {
    WireWriter out = name(store, id).number(xor ? 1 : 0).number(ranges.size());
    ranges.forEach(range -> out.number(range.start()).number(range.length()));
    return out.toBytes();
  }

  /** The length of an extent's content and footer. */
  public static int extentBytes(int contentBytes, byte[] identity) {
    return contentBytes + 4 * Checksums.chunks(contentBytes) + identity.length + 8;
  }

  public static int contentBytes(List<Range> ranges) {
    int bytes = 0;
    for (Range range : ranges) {
      bytes += range.length();
    }
    return bytes;
  }

  public byte[] toBytes(byte[] identity) {
    ByteBuffer footer = ByteBuffer.allocate(4 * checksums.length + identity.length + 8);
    footer.asIntBuffer().put(checksums);
    footer.position(4 * checksums.length).put(identity).putInt(identity.length);
    return footer.putInt(Checksums.of(footer.array(), 0, footer.position())).array();
  }

  /** How many chunks the extent holds. */
  public int size() {
    return chunks.length;
  }

  /** Which chunk of the block the extent's {@code index}th is. */
  public int chunk(int index) {
    return chunks[index];
  }

  public int checksum(int index) {
    return checksums[index];
  }

  /** Whether the extent holds just the chunks of a block of this length. */
  public boolean isAllOf(int length) {
    return chunks.length == Checksums.chunks(length)
        && chunks.length > 0
        && chunks[chunks.length - 1] == chunks.length - 1;
  }

  /** The checksums of a range of whole chunks, if the extent {@link #isAllOf} its block. */
  public int[] checksums(Range range) {
    return Checksums.within(checksums, range);
  }

  /** The index of the extent's first chunk that is not before this chunk of the block. */
  public int indexFrom(int chunk) {
    int found = Arrays.binarySearch(chunks, chunk);
    return found < 0 ? -found - 1 : found;
  }

  /** Adds the block's chunks that the extent holds to a set. */
  public void addChunksTo(BitSet set) {
    for (int chunk : chunks) {
      set.set(chunk);
    }
  }

  /** Whether the set has every chunk of the block that the extent holds. */
  public boolean isWithin(BitSet set) {
    for (int chunk : chunks) {
      if (!set.get(chunk)) {
        return false;
      }
    }
    return true;
  }

  /**
   * Throws unless these stored bytes are the extent's chunks from its {@code first} on. If they are
   * encrypted, it decrypts them in place.
   */
  public void open(int first, ByteBuffer bytes) throws StoreException {
    if (cipher != null) {
      cipher.decrypt(first, bytes);
    }
    Checksums.verify(checksums, first, bytes);
  }

  private static WireWriter name(long store, ExtentId id) {
    WireWriter out = new WireWriter().int32(MAGIC).number(LAYOUT).int64(store);
    return out.number(id.group())
        .number(id.cell().row())
        .number(id.cell().column())
        .int64(id.nonce());
  }

  private static int[] chunksOf(List<Range> ranges) {
    int[] chunks = new int[Checksums.chunks(contentBytes(ranges))];
    int next = 0;
    for (Range range : ranges) {
      for (int at = range.start(); at < range.end(); at += CHUNK_BYTES) {
        chunks[next++] = at / CHUNK_BYTES;
      }
    }
    return chunks;
  }
}
