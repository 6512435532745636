package io.coreraid.store.internal.objects;

import io.coreraid.blocks.internal.io.Buffers;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.store.internal.engine.Snapshot;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;

/**
 * Fetches the pieces of a read ahead of the one that is being delivered, and delivers them in
 * order. It starts narrow. If the client waits for the nodes, it widens until all the nodes of a
 * row work at once, as far as the budget for buffers allows. Cached blocks come faster through a
 * narrow queue, which stays in the processor's caches. Not thread-safe.
 */
final class FetchQueue implements AutoCloseable {
  /** What a reader holds without a reservation. */
  private static final int LEAST_BYTES = 256 << 10;

  /** A read of this size is one fetch. Each fetch wakes another thread, which is costly. */
  private static final int SINGLE_BYTES = 2 << 20;

  private static final int MAX_WINDOW = 16;

  /**
   * Nodes that deliver less than a byte in this time are reading their disks, and not their caches.
   */
  private static final double SLOW_NANOS_PER_BYTE = 2;

  /** Fills buffers that it takes, and says how to deliver their bytes. It is restartable. */
  interface Fetch {
    Pipeline.Task<?> into(Buffers buffers) throws IOException;
  }

  private record Fetched(Buffers buffers, int bytes, Pipeline.Task<?> delivery, long nanos) {}

  private final Snapshot snapshot;
  private final Deque<Pipeline.Task<Fetched>> started = new ArrayDeque<>();
  private final int narrowWindow;
  private int window = 1;
  private int fetchBytes = LEAST_BYTES;
  private long reservedBytes;
  private long fetchingNanos;
  private long deliveringNanos;
  private long deliveredBytes;

  FetchQueue(Snapshot snapshot, long length, int narrowWindow) {
    this.snapshot = snapshot;
    this.narrowWindow = length > SINGLE_BYTES ? narrowWindow : 1;
    if (length > LEAST_BYTES) {
      resize(this.narrowWindow);
    }
  }

  /** The most that the next fetch may read. */
  int fetchBytes() {
    return fetchBytes;
  }

  void submit(int bytes, Fetch fetch) throws IOException {
    while (started.size() >= window) {
      deliver(started.remove().run());
    }
    started.add(
        snapshot
            .io()
            .startRestartable(
                () -> {
                  Buffers buffers = new Buffers();
                  long start = System.nanoTime();
                  Pipeline.Task<?> delivery =
                      Failures.closingOnFailure(buffers::close, () -> fetch.into(buffers));
                  return new Fetched(buffers, bytes, delivery, System.nanoTime() - start);
                }));
  }

  void finish() throws IOException {
    while (!started.isEmpty()) {
      deliver(started.remove().run());
    }
  }

  /** Waits for the fetches, so that none outlives the snapshot. */
  @Override
  public void close() {
    while (!started.isEmpty()) {
      try {
        started.remove().run().buffers.close();
      } catch (IOException | RuntimeException e) {
        // The read has failed already.
      }
    }
    Buffers.unreserve(reservedBytes);
  }

  private void deliver(Fetched fetched) throws IOException {
    long start = System.nanoTime();
    try (fetched.buffers) {
      fetched.delivery.run();
    }

    fetchingNanos += fetched.nanos;
    deliveringNanos += System.nanoTime() - start;
    deliveredBytes += fetched.bytes;
    if (deliveredBytes >= Math.max(Buffers.MAX_BYTES, reservedBytes)) {
      if (fetchingNanos > deliveringNanos && fetchingNanos > SLOW_NANOS_PER_BYTE * deliveredBytes) {
        resize(Math.min(MAX_WINDOW, snapshot.catalog().settings().shape().n() + 3));
      } else {
        resize(narrowWindow);
      }
      fetchingNanos = 0;
      deliveringNanos = 0;
      deliveredBytes = 0;
    }
  }

  /** Takes as much of a window as leaves others no less than this reader has. */
  private void resize(int wanted) {
    for (int count = wanted; count > 0; count--) {
      int bytes = count > 1 ? Buffers.MAX_BYTES : SINGLE_BYTES;
      long total = (long) count * bytes;
      if (total <= reservedBytes) {
        Buffers.unreserve(reservedBytes - total);
      } else if (!Buffers.tryReserve(total - reservedBytes, total)) {
        continue;
      }
      reservedBytes = total;
      fetchBytes = bytes;
      window = count;
      return;
    }
  }
}
