package io.coreraid.store.internal.files;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import io.coreraid.blocks.internal.io.Buffers;
import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.blocks.internal.io.Digests;
import io.coreraid.store.internal.catalog.Intervals;
import io.coreraid.store.internal.objects.Put;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.SplittableRandom;
import org.jspecify.annotations.Nullable;

/**
 * What one pass over a file finds. Java cannot ask a file system for holes, so a hole is any
 * aligned run of zeros that is long enough.
 *
 * @param data all but the holes
 * @param md5 null if the file is too large for its ETag to be an MD5
 */
public record FileScan(Intervals data, @Nullable String md5) {
  /** A file's data is kept to this many pieces, by storing its shortest holes as zeros. */
  public static final int MAX_PIECES = 32_768;

  private static final int MIN_HOLE_BYTES = 32 << 10;
  private static final int READ_BYTES = 1 << 20;
  private static final int MAX_SAMPLES = 256;
  private static final ByteBuffer ZEROS = ByteBuffer.allocate(CHUNK_BYTES);

  /** Reads the whole file, and writes it to {@code copy} too. */
  public static FileScan of(Content file, OutputStream copy) throws IOException {
    MessageDigest md5 = Put.isHashed(file.size()) ? Digests.named("MD5") : null;
    List<Intervals.Interval> holes = new ArrayList<>();
    long zerosFrom = 0;
    try (Buffers buffers = new Buffers()) {
      ByteBuffer buffer = buffers.take((int) Math.min(READ_BYTES, file.size()));
      for (long at = 0; at < file.size(); at += READ_BYTES) {
        ByteBuffer bytes = buffer.slice(0, (int) Math.min(READ_BYTES, file.size() - at));
        file.read(at, bytes);
        for (int start = 0; start < bytes.limit(); start += CHUNK_BYTES) {
          int length = Math.min(CHUNK_BYTES, bytes.limit() - start);
          if (!isZero(bytes.slice(start, length))) {
            addHole(holes, zerosFrom, at + start);
            zerosFrom = at + start + length;
          }
        }
        BulkOutput.write(copy, bytes);
        if (md5 != null) {
          md5.update(bytes);
        }
      }
    }
    addHole(holes, zerosFrom, file.size());
    return new FileScan(
        Intervals.outside(holes, file.size()).coarsened(MAX_PIECES),
        md5 == null ? null : HexFormat.of().formatHex(md5.digest()));
  }

  /** Like {@link #of}, but a large file is read through only if some sample of it is zeros. */
  static FileScan sampled(Content file) throws IOException {
    return Put.isHashed(file.size()) || (file instanceof LocalFile && hasZeroSample(file))
        ? of(file, BulkOutput.NOWHERE)
        : new FileScan(Intervals.of(0, file.size()), null);
  }

  private static boolean hasZeroSample(Content file) throws IOException {
    ByteBuffer sample = ByteBuffer.allocate(CHUNK_BYTES);
    long stride = Math.max(READ_BYTES / 2, file.size() / MAX_SAMPLES);
    // Evenly spaced samples could all fall on data that recurs at a fixed distance.
    SplittableRandom jitter = new SplittableRandom(file.size());
    for (long at = 0; at + stride <= file.size(); at += stride) {
      file.read(at + jitter.nextLong(stride - CHUNK_BYTES), sample);
      if (isZero(sample)) {
        return true;
      }
    }
    return false;
  }

  private static boolean isZero(ByteBuffer chunk) {
    return chunk.mismatch(ZEROS.slice(0, chunk.limit())) < 0;
  }

  private static void addHole(List<Intervals.Interval> holes, long from, long to) {
    if (to - from >= MIN_HOLE_BYTES) {
      holes.add(new Intervals.Interval(from, to));
    }
  }
}
