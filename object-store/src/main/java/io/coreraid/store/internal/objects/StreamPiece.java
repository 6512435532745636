package io.coreraid.store.internal.objects;

import io.coreraid.blocks.internal.io.Buffers;
import io.coreraid.blocks.internal.io.BulkInput;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.Settings;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;

/**
 * The bytes of a stream that are coded together, in memory. That is a group's worth, or less while
 * memory is short. One thread writes, and any may read afterwards.
 *
 * <p>Each piece costs its object t spans, so pieces far into an object must be long, or it would
 * pass {@link Limits#MAX_SPANS}. Those take turns at an overdraft when the budget is spent.
 */
public final class StreamPiece implements Content, AutoCloseable {
  /** Every piece gets this much, whatever the budget. */
  private static final int SURE_BYTES = 1 << 20;

  /** A row is at least its offset over this, which takes under 23,000 spans in all. */
  private static final int OFFSET_PER_ROW_BYTE = 4096;

  /** Rows of this length take under 220,000 spans for the largest object. */
  private static final int LONG_ROW_BYTES = 24 << 20;

  /** The 10,000 parts of an upload stay far below the limit of spans if they are shorter. */
  private static final int LONG_PART_BYTES = 256 << 20;

  /** Shorter than the timeouts of S3's clients. It also ends a wait for a client that waits. */
  private static final Duration PATIENCE = Duration.ofSeconds(20);

  /** How often the first in line looks at the budget again. */
  private static final int RETRY_MILLIS = 20;

  private final PooledBytes bytes = new PooledBytes();
  private final Settings settings;
  private final Duration patience;
  private final long groupBytes;
  private long offset;
  private long neededBytes;
  private int overdrawnSegments;

  /** A stream that has waited in vain makes do with short pieces up to this offset. */
  private long waitsFrom;

  public StreamPiece(Settings settings) {
    this(settings, PATIENCE);
  }

  StreamPiece(Settings settings, Duration patience) {
    this.settings = settings;
    this.patience = patience;
    groupBytes = settings.groupBytes();
  }

  /** An empty piece for the same stream. */
  public StreamPiece next() {
    StreamPiece next = new StreamPiece(settings, patience);
    next.waitsFrom = waitsFrom;
    return next;
  }

  /**
   * Says where an empty piece lies in its object, which may be a guess on the far side, and how
   * much of the stream is left at most.
   */
  public void begin(long offset, long bytesLeft) {
    this.offset = offset;
    long rowBytes = offset < waitsFrom ? 0 : Math.min(LONG_ROW_BYTES, offset / OFFSET_PER_ROW_BYTE);
    neededBytes = Math.min(Math.min(groupBytes, bytesLeft), settings.shape().t() * rowBytes);
  }

  /**
   * The offset to assume for a part of a multipart upload, which takes those before it to be as
   * long as itself. Each part ends in a short group, so long parts have no spans to spare.
   */
  public static long offsetOfPart(int number, long bytes) {
    return bytes >= LONG_PART_BYTES
        ? (long) LONG_ROW_BYTES * OFFSET_PER_ROW_BYTE
        : (number - 1) * bytes;
  }

  /** Takes bytes until it is full, and returns how many. */
  public int append(ByteBuffer more) throws IOException {
    reserveFor(size() + more.limit());
    return bytes.append(more, groupBytes);
  }

  /** Fills an empty piece from a stream. Returns false if the stream ended first. */
  public boolean fill(InputStream stream, long offset) throws IOException {
    begin(offset, Long.MAX_VALUE);
    BulkInput in = BulkInput.of(stream);
    while (size() < groupBytes) {
      reserveFor(size() + 1);
      ByteBuffer room = bytes.room(groupBytes - size());
      if (room.limit() == 0) {
        break;
      }
      int count = in.fill(room);
      bytes.advance(count);
      if (count < room.limit()) {
        return false;
      }
    }
    return true;
  }

  /**
   * Whether this full piece got nothing from the budget, so that its stream should hold no more.
   */
  public boolean isStarved() {
    return size() <= SURE_BYTES && size() < groupBytes;
  }

  @Override
  public long size() {
    return bytes.size();
  }

  @Override
  public void read(long position, ByteBuffer into) {
    bytes.read(position, into);
  }

  /** Empties it. */
  @Override
  public void close() {
    bytes.close();
    if (overdrawnSegments > 0) {
      Overdraft.SEGMENTS.release(overdrawnSegments);
      overdrawnSegments = 0;
    }
  }

  private void reserveFor(long size) throws InterruptedIOException {
    bytes.reserve(Math.min(SURE_BYTES, size));
    if (size > SURE_BYTES && neededBytes > SURE_BYTES) {
      if (!bytes.tryReserve(neededBytes) && !waitInLine()) {
        waitsFrom = offset + groupBytes;
      }
      neededBytes = 0;
    }
  }

  /** Returns whether the budget or the overdraft had the needed bytes in time. */
  private boolean waitInLine() throws InterruptedIOException {
    long deadline = System.nanoTime() + patience.toNanos();
    try {
      if (!Overdraft.LINE.tryLock(patience.toNanos(), TimeUnit.NANOSECONDS)) {
        return false;
      }
      try {
        while (!bytes.tryReserve(neededBytes) && !overdraw()) {
          if (System.nanoTime() - deadline > 0) {
            return false;
          }
        }
        return true;
      } finally {
        Overdraft.LINE.unlock();
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException();
    }
  }

  private boolean overdraw() throws InterruptedException {
    int segments =
        (int) Math.min(Overdraft.ALL, PooledBytes.roundUp(neededBytes) / PooledBytes.SEGMENT_BYTES);
    if (!Overdraft.SEGMENTS.tryAcquire(segments, RETRY_MILLIS, TimeUnit.MILLISECONDS)) {
      return false;
    }
    overdrawnSegments = segments;
    bytes.reserve((long) segments * PooledBytes.SEGMENT_BYTES);
    return true;
  }

  private static final class Overdraft {
    static final int ALL = (int) (Buffers.budget() / 2 / PooledBytes.SEGMENT_BYTES);
    static final Semaphore SEGMENTS = new Semaphore(ALL);
    static final Lock LINE = new ReentrantLock(true);
  }
}
