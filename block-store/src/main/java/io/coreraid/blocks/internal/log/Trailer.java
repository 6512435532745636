package io.coreraid.blocks.internal.log;

import io.coreraid.blocks.internal.extent.Checksums;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Optional;

/**
 * The end of a batch, which is all that one commit appends to one node's log: extents, padding, the
 * commit's record if the node keeps the journal, and this. A batch fills whole pages, so a write
 * that is torn cannot harm the batch before it.
 *
 * @param start the offset in the segment of the batch's first byte
 * @param end the offset just past the trailer
 * @param sequence that of the commit
 * @param id that of the commit
 */
public record Trailer(long segment, long start, long end, long sequence, long id, int recordBytes) {
  static final int PAGE_BYTES = 4096;
  static final int BYTES = 48;

  /** The offset in the segment of the commit's record. */
  public long recordOffset() {
    return end - BYTES - recordBytes;
  }

  byte[] toBytes(long store) {
    long mark = mark(store, segment, end);
    ByteBuffer out =
        ByteBuffer.allocate(BYTES)
            .putLong(mark)
            .putLong(start)
            .putLong(sequence)
            .putLong(id)
            .putInt(recordBytes);
    return out.putInt(Checksums.of(out.array(), 0, out.position())).putLong(mark).array();
  }

  /**
   * Whether a trailer was written at this place, even if it has rotted since. It begins and ends
   * with a mark of its place, which neither content nor an unwritten page has.
   */
  static boolean wasWritten(byte[] bytes, long store, long segment, long end) {
    ByteBuffer in = ByteBuffer.wrap(bytes);
    long mark = mark(store, segment, end);
    return in.getLong(0) == mark || in.getLong(BYTES - Long.BYTES) == mark;
  }

  /** Empty unless the bytes are a sound trailer of this place. */
  static Optional<Trailer> parse(byte[] bytes, long store, long segment, long end) {
    ByteBuffer in = ByteBuffer.wrap(bytes).position(Long.BYTES);
    Trailer found =
        new Trailer(segment, in.getLong(), end, in.getLong(), in.getLong(), in.getInt());
    boolean sound =
        Arrays.equals(bytes, found.toBytes(store))
            && found.start >= 0
            && found.recordBytes >= 0
            && found.start <= found.recordOffset();
    return sound ? Optional.of(found) : Optional.empty();
  }

  private static long mark(long store, long segment, long end) {
    return store ^ ((Long.rotateLeft(segment, 32) + end) * 0x9E3779B97F4A7C15L);
  }
}
