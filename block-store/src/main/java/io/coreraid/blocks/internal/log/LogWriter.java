package io.coreraid.blocks.internal.log;

import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.blocks.internal.io.Monitors;
import io.coreraid.blocks.internal.io.Shortage;
import io.coreraid.blocks.internal.node.Label;
import io.coreraid.blocks.internal.node.Node;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * Appends to one node's log. Extents collect in memory; a commit seals them into a batch, which is
 * written and synced in the background. After any failure nothing more is written. Thread-safe.
 */
public final class LogWriter implements Closeable {
  /** A node that has this much still to write is given up, so that it cannot fill the memory. */
  private static final int MAX_BACKLOG_BYTES = 64 << 20;

  @SuppressWarnings("ArrayRecordComponent") // It is only handed on, never compared.
  private record Batch(Trailer trailer, byte[] bytes) {}

  private final Node node;
  private final long store;
  private final long segmentBytes;
  private final Runnable onProgress;
  private final List<byte[]> extents = new ArrayList<>();
  private final List<Batch> backlog = new ArrayList<>();

  // Where the batch that is being collected starts, and where its next extent goes.
  private long segment;
  private long start;
  private long position;

  private long backlogBytes;
  private long sealed;
  private long segmentsFilled;
  private @Nullable Trailer lastSealed;
  private boolean writing;
  private volatile long synced;
  private volatile @Nullable IOException failure;

  // Used only by the one thread that is writing.
  private Node.@Nullable Appender file;
  private long fileSegment;

  /**
   * Writes from {@code offset} on in a segment, which is made if that is 0.
   *
   * @param onProgress called, with no lock held, whenever a batch has been synced or has failed
   */
  public LogWriter(
      Node node, long store, long segment, long offset, long segmentBytes, Runnable onProgress) {
    this.node = node;
    this.store = store;
    this.segment = segment;
    this.segmentBytes = segmentBytes;
    this.onProgress = onProgress;
    start = offset;
    position = offset;
  }

  public Node node() {
    return node;
  }

  /** Adds an extent to the next batch, and returns where it will be. The array is not copied. */
  public synchronized Location add(byte[] extent) {
    extents.add(extent);
    position += extent.length;
    return new Location(Location.Kind.SEGMENT, segment, position - extent.length, extent.length);
  }

  /**
   * Ends the batch, and starts to write it. Call it from one thread at a time.
   *
   * @param record empty if the node does not keep the journal
   * @param endSegment whether the next batch starts a new segment, even if this one is not full
   */
  public void seal(long sequence, long id, byte[] record, boolean endSegment, Executor executor) {
    synchronized (this) {
      if (backlogBytes > MAX_BACKLOG_BYTES) {
        failure = new IOException("it has fallen too far behind the other nodes");
      }
      Batch batch = assemble(sequence, id, record);
      sealed++;
      lastSealed = failure == null ? batch.trailer : null;
      start = batch.trailer.end();
      if (endSegment || start >= segmentBytes) {
        // A segment's number is above the sequence number of every commit in the earlier ones.
        segment = Math.max(segment, sequence) + 1;
        start = 0;
        segmentsFilled++;
      }
      position = start;
      if (failure != null) {
        return;
      }
      backlog.add(batch);
      backlogBytes += batch.bytes.length;
      if (writing) {
        return;
      }
      writing = true;
    }
    try {
      executor.execute(this::writeBacklog);
    } catch (OutOfMemoryError noThread) {
      writeBacklog();
    }
  }

  /** Whether every batch that was sealed is durable. */
  public synchronized boolean isSynced() {
    return synced == sealed;
  }

  public @Nullable IOException failure() {
    return failure;
  }

  /** How many segments this writer has ended. */
  public synchronized long segmentsFilled() {
    return segmentsFilled;
  }

  /**
   * Durably takes the last batch back, as far as it was written, and ends all writing. It takes no
   * space, so it works on a full disk.
   */
  public void retractLast() throws IOException {
    close();
    Trailer last;
    synchronized (this) {
      last = lastSealed;
    }
    String path = last == null ? "" : Location.Kind.SEGMENT.path(last.segment());
    if (last == null) {
      return;
    }
    if (node.size(path) < last.start()) {
      if (node.size(Label.FILE) < 0) {
        // The disk may have been detached with the batch on it.
        throw new NoSuchFileException(node.location());
      }
      return;
    }
    if (last.start() == 0) {
      node.delete(path);
      node.syncDirectory(Location.Kind.SEGMENT.directory());
      return;
    }
    try (Node.Appender appender = node.append(path)) {
      appender.truncate(last.start());
      appender.sync();
    }
  }

  /** Waits for the batches that are being written. */
  @Override
  public void close() {
    synchronized (this) {
      Monitors.await(this, () -> !writing);
    }
    closeFile();
  }

  private Batch assemble(long sequence, long id, byte[] record) {
    long used = position - start + record.length + Trailer.BYTES;
    int length = Math.toIntExact(used + Math.floorMod(-used, Trailer.PAGE_BYTES));
    Trailer trailer = new Trailer(segment, start, start + length, sequence, id, record.length);
    ByteBuffer bytes = ByteBuffer.allocate(length);
    extents.forEach(bytes::put);
    extents.clear();
    bytes.position(length - Trailer.BYTES - record.length).put(record).put(trailer.toBytes(store));
    return new Batch(trailer, bytes.array());
  }

  private void writeBacklog() {
    boolean ended = false;
    try {
      for (List<Batch> batches = takeBacklog(); !batches.isEmpty(); batches = takeBacklog()) {
        List<Batch> next = batches;
        try {
          node.writeInBulk(() -> write(next));
          synchronized (this) {
            synced += batches.size();
          }
        } catch (IOException e) {
          failure = e;
        } catch (Shortage | OutOfMemoryError e) {
          failure = new IOException(e);
        }
        onProgress.run();
      }
      ended = true;
    } finally {
      if (!ended) {
        failure = new IOException("writing the log broke off");
        takeBacklog();
        onProgress.run();
      }
    }
  }

  /** Returns the batches to write next. If there are none, this thread has stopped writing. */
  private synchronized List<Batch> takeBacklog() {
    List<Batch> batches = failure == null ? List.copyOf(backlog) : List.of();
    backlog.clear();
    backlogBytes = 0;
    writing = !batches.isEmpty();
    notifyAll();
    return batches;
  }

  private boolean write(List<Batch> batches) throws IOException {
    boolean created = false;
    for (int i = 0; i < batches.size(); i++) {
      Batch batch = batches.get(i);
      Trailer trailer = batch.trailer;
      String path = Location.Kind.SEGMENT.path(trailer.segment());

      if (trailer.start() == 0) {
        node.create(path).close();
        created = true;
      }
      if (file == null || fileSegment != trailer.segment()) {
        closeFile();
        file = node.append(path);
        fileSegment = trailer.segment();
      }
      file.write(trailer.start(), ByteBuffer.wrap(batch.bytes));
      if (i + 1 == batches.size() || batches.get(i + 1).trailer.start() == 0) {
        file.sync();
        // Writes to an open file succeed even after someone has deleted it.
        if (node.size(path) < trailer.end()) {
          throw new NoSuchFileException(node.location() + "/" + path);
        }
      }
    }
    if (created) {
      node.syncDirectory(Location.Kind.SEGMENT.directory());
    }
    return true;
  }

  private void closeFile() {
    try {
      if (file != null) {
        file.close();
      }
    } catch (IOException e) {
      // A failed close is harmless: what counts was synced.
    }
    file = null;
  }
}
