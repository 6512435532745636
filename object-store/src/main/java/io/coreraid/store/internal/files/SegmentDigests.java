package io.coreraid.store.internal.files;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.blocks.internal.io.Digests;
import io.coreraid.store.internal.catalog.Intervals;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.util.Arrays;
import java.util.Base64;
import java.util.Optional;
import java.util.stream.IntStream;

/**
 * The hashes of a file's segments, which are kept with its object so that a sync reads only the old
 * segments that differ. Each is the first 16 bytes of the SHA-256 of its chunks' hashes.
 */
public final class SegmentDigests {
  /** A smaller file has no digests. It is compared by its MD5, and replaced whole. */
  public static final long MIN_FILE_BYTES = 128 << 10;

  private static final long MIN_SEGMENT_BYTES = 64 << 10;
  private static final int MAX_SEGMENTS = 256;
  private static final int HASH_BYTES = ChunkHasher.HASH_BYTES;

  private final long segmentBytes;
  private final byte[] hashes;

  private SegmentDigests(long segmentBytes, byte[] hashes) {
    this.segmentBytes = segmentBytes;
    this.hashes = hashes;
  }

  /** The least power of two, from 64 KiB, that cuts a file into at most 256 segments. */
  public static long segmentBytes(long fileBytes) {
    return Math.max(MIN_SEGMENT_BYTES, Long.highestOneBit((fileBytes - 1) / MAX_SEGMENTS) * 2);
  }

  /** The reverse of {@link #toString}; empty if the text does not suit a file of this size. */
  public static Optional<SegmentDigests> parse(String text, long fileBytes) {
    long segmentBytes = segmentBytes(fileBytes);
    try {
      return Optional.of(Base64.getDecoder().decode(text))
          .filter(
              hashes -> hashes.length == (fileBytes + segmentBytes - 1) / segmentBytes * HASH_BYTES)
          .map(hashes -> new SegmentDigests(segmentBytes, hashes));
    } catch (IllegalArgumentException e) {
      return Optional.empty();
    }
  }

  /** The segments that both have, and in which they are equal. */
  public Intervals sameAs(SegmentDigests other) {
    return segmentBytes == other.segmentBytes
        ? equalUnits(hashes, other.hashes, 0, segmentBytes)
        : Intervals.NONE;
  }

  /** Compares two lists of hashes, each of which stands for a unit from {@code offset} on. */
  public static Intervals equalUnits(byte[] some, byte[] others, long offset, long unitBytes) {
    return Intervals.union(
        IntStream.range(0, Math.min(some.length, others.length) / HASH_BYTES)
            .filter(
                i ->
                    Arrays.equals(
                        some,
                        i * HASH_BYTES,
                        (i + 1) * HASH_BYTES,
                        others,
                        i * HASH_BYTES,
                        (i + 1) * HASH_BYTES))
            .mapToObj(
                i -> new Intervals.Interval(offset + i * unitBytes, offset + (i + 1) * unitBytes)));
  }

  @Override
  public String toString() {
    return Base64.getEncoder().encodeToString(hashes);
  }

  /** Takes what a {@link ChunkHasher} writes. */
  public static final class Builder extends BulkOutput {
    private final long segmentBytes;
    private final MessageDigest sha = Digests.named("SHA-256");
    private final ByteArrayOutputStream hashes = new ByteArrayOutputStream();
    private long chunks;

    public Builder(long segmentBytes) {
      this.segmentBytes = segmentBytes;
    }

    @Override
    public void write(ByteBuffer hash) {
      sha.update(hash.duplicate());
      if (++chunks * CHUNK_BYTES == segmentBytes) {
        endSegment();
      }
    }

    public SegmentDigests build() {
      if (chunks > 0) {
        endSegment();
      }
      return new SegmentDigests(segmentBytes, hashes.toByteArray());
    }

    private void endSegment() {
      hashes.write(sha.digest(), 0, HASH_BYTES);
      chunks = 0;
    }
  }
}
