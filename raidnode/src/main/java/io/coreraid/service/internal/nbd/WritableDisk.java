package io.coreraid.service.internal.nbd;

import io.coreraid.blocks.internal.io.Monitors;
import io.coreraid.client.internal.api.ImageApi;
import io.coreraid.store.internal.catalog.Intervals;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * A disk with a write-back cache. Changes collect in one buffer while a thread commits the buffer
 * before it, so all the flushes that arrive during a commit share the next. A buffer is committed
 * at a flush, when it is full, or after a second. One that fails is kept and tried again, and until
 * then new changes fail.
 */
final class WritableDisk implements Disk {
  private static final long LINGER_MILLIS = 1000;

  private final StoredDisk stored;
  private final ImageWriter writer;
  private final long bufferBytes;
  private final Thread committer = new Thread(this::commitUntilClosed, "coreraid-nbd-commit");

  // The rest is guarded by this object's monitor.
  private WriteBuffer open;
  private @Nullable WriteBuffer sealed;
  private @Nullable CompletableFuture<Void> nextFlush;

  /** Why the last commit failed, if it did. */
  private @Nullable IOException failure;

  private boolean unproven = true;
  private boolean closed;

  WritableDisk(StoredDisk stored, ImageWriter writer, long bufferBytes) {
    this.stored = stored;
    this.writer = writer;
    this.bufferBytes = bufferBytes;
    open = new WriteBuffer(bufferBytes);
    committer.start();
  }

  @Override
  public long size() {
    return stored.size();
  }

  @Override
  public void read(long offset, ByteBuffer into) throws IOException {
    writer.requireSoleWriter();
    Intervals rest;
    synchronized (this) {
      rest = open.read(Intervals.of(offset, offset + into.limit()), offset, into);
      rest = sealed == null ? rest : sealed.read(rest, offset, into);
    }
    for (Intervals.Interval range : rest.all()) {
      stored.read(
          range.from(),
          into.slice((int) (range.from() - offset), (int) (range.to() - range.from())));
    }
  }

  @Override
  public ImageApi.Image map(long offset, long length) throws IOException {
    drain();
    return stored.map(offset, length);
  }

  @Override
  public void write(long offset, ByteBuffer bytes) throws IOException {
    boolean first;
    synchronized (this) {
      awaitRoom();
      open.write(offset, bytes);
      wakeIfFull();
      first = unproven;
      unproven = false;
    }
    if (first) {
      // Some clients never flush, and would not learn that the store takes no writes.
      drain();
    }
  }

  @Override
  public synchronized void punch(long offset, long length) throws IOException {
    awaitRoom();
    open.punch(offset, length);
    wakeIfFull();
  }

  @Override
  public synchronized CompletableFuture<Void> flush() {
    if (open.isEmpty() && sealed == null) {
      return CompletableFuture.completedFuture(null);
    }
    if (nextFlush == null) {
      nextFlush = new CompletableFuture<>();
      notifyAll();
    }
    return nextFlush;
  }

  /** Commits what is left. No other call may be running. */
  @Override
  public void close() throws IOException {
    try {
      drain();
    } finally {
      synchronized (this) {
        closed = true;
        notifyAll();
      }
      try {
        committer.join();
      } catch (InterruptedException e) {
        Thread.currentThread().interrupt();
      }
    }
  }

  /** Whether it holds changes whose commit has failed, and may yet succeed. */
  synchronized boolean canRetry() {
    return failure != null && !writer.isOvertaken();
  }

  void drain() throws IOException {
    Throwable cause =
        flush().handle((done, thrown) -> Optional.ofNullable(thrown)).join().orElse(null);
    if (cause != null) {
      throw (IOException) cause;
    }
  }

  private void wakeIfFull() {
    if (open.isFull()) {
      notifyAll();
    }
  }

  private void awaitRoom() throws IOException {
    writer.requireSoleWriter();
    Monitors.await(this, () -> !open.isFull() || failure != null);
    if (failure != null) {
      throw failure;
    }
  }

  private void commitUntilClosed() {
    for (CompletableFuture<Void> flush; (flush = awaitWork()) != null; ) {
      try {
        commitSealed();
        seal();
        commitSealed();
        flush.complete(null);
      } catch (IOException e) {
        fail(flush, e);
      } catch (RuntimeException | OutOfMemoryError e) {
        fail(flush, new IOException(e));
      }
    }
    discardBuffers();
  }

  /** Returns the flush that the next commit completes; null once the disk is closed. */
  private synchronized @Nullable CompletableFuture<Void> awaitWork() {
    long deadline = System.nanoTime() + LINGER_MILLIS * 1_000_000;
    for (long left = deadline - System.nanoTime();
        left > 0 && !closed && nextFlush == null && (failure != null || !open.isFull());
        left = deadline - System.nanoTime()) {
      try {
        TimeUnit.NANOSECONDS.timedWait(this, left);
      } catch (InterruptedException e) {
        throw new IllegalStateException(e);
      }
    }
    CompletableFuture<Void> flush =
        Objects.requireNonNullElseGet(nextFlush, CompletableFuture::new);
    nextFlush = null;
    return closed ? null : flush;
  }

  private synchronized void seal() {
    if (!open.isEmpty()) {
      sealed = open;
      open = new WriteBuffer(bufferBytes);
      notifyAll();
    }
  }

  private void commitSealed() throws IOException {
    // Only this thread changes the field.
    WriteBuffer changes = sealed;
    if (changes != null) {
      writer.commit(changes);
      synchronized (this) {
        sealed = null;
        failure = null;
      }
      changes.close();
    }
  }

  private void fail(CompletableFuture<Void> flush, IOException cause) {
    synchronized (this) {
      failure = cause;
      notifyAll();
    }
    flush.completeExceptionally(cause);
  }

  private synchronized void discardBuffers() {
    WriteBuffer last = sealed;
    try (last) {
      open.close();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
