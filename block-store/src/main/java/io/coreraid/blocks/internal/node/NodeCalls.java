package io.coreraid.blocks.internal.node;

import static io.coreraid.blocks.internal.node.Worker.TICK_MILLIS;

import io.coreraid.blocks.internal.io.LockFile;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.io.Shortage;
import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Runs the calls to one node, each on a worker thread, and gives up on those that are late. From
 * then until they have all returned, the node <b>hangs</b>: calls fail at once, so no more threads
 * get stuck, and nothing new is written before the late writes are over. A node that hangs only on
 * writes, as a frozen file system does, can still be read. Thread-safe.
 */
final class NodeCalls {
  private static final int MAX_CALLS = 32;

  /** The deadline is this many times longer while many nodes are slow. */
  private static final int PATIENCE = 12;

  /** A sync gets as much more time as its bytes take at this rate. */
  private static final long SLOW_BYTES_PER_TICK = 1 << 20;

  /** A node that hangs again this soon is left alone for a while after it has answered. */
  private static final long RELAPSE_NANOS = 600_000_000_000L;

  /** The calls of one kind. The fields that change are guarded by the enclosing instance. */
  final class Lane {
    private final String name;
    private final long deadlineTicks;
    private final Semaphore permits = new Semaphore(MAX_CALLS);
    private final AtomicInteger stuck = new AtomicInteger();
    private volatile long restsUntilNanos = System.nanoTime();
    private int hangs;

    private Lane(String name, long deadlineTicks) {
      this.name = name;
      this.deadlineTicks = deadlineTicks;
    }

    <T> T call(Pipeline.Task<T> task) throws IOException {
      return call(0, task);
    }

    /** A result that comes too late is closed, if it can be. */
    <T> T call(long unsyncedBytes, Pipeline.Task<T> task) throws IOException {
      Call<?> outer = callOfThisThread();
      if (outer != null) {
        return outer.nest(unsyncedBytes, task);
      }
      Call<T> call = admit(unsyncedBytes, task);
      try {
        Worker.hand(call);
      } catch (Shortage e) {
        permits.release();
        throw e;
      }
      while (!call.job.awaitEnd()) {
        if (call.abandonIfLate()) {
          throw new Node.Hung(location, name);
        }
      }
      return call.job.outcome();
    }

    /**
     * Like {@link #call}, for a read or a write, which restartable work makes on its own thread.
     */
    <T> T transfer(long unsyncedBytes, Pipeline.Task<T> task) throws IOException {
      Worker worker = Worker.current();
      Worker.Job<?> work = worker == null || worker.call != null ? null : worker.restartable;
      if (work == null) {
        return call(unsyncedBytes, task);
      }
      Call<T> call = admit(unsyncedBytes, task);
      work.call = call;
      call.run();
      work.call = null;
      if (call.abandoned) {
        throw new Worker.Abandoned();
      }
      return call.job.outcome();
    }

    private <T> Call<T> admit(long unsyncedBytes, Pipeline.Task<T> task) throws Node.Hung {
      lastUsedNanos = System.nanoTime();
      do {
        requireAnswering();
      } while (!Worker.tick(() -> permits.tryAcquire(TICK_MILLIS, TimeUnit.MILLISECONDS)));
      return new Call<>(this, unsyncedBytes, task);
    }

    void requireAnswering() throws Node.Hung {
      if (isHung()) {
        throw new Node.Hung(location, reads.isHung() ? reads.name : name);
      }
    }

    boolean isHung() {
      return stuck.get() > 0
          || System.nanoTime() - restsUntilNanos < 0
          || (this == writes && reads.isHung());
    }

    private void recover() {
      long now = System.nanoTime();
      hangs = now - restsUntilNanos < RELAPSE_NANOS ? hangs : 0;
      restsUntilNanos =
          now
              + TimeUnit.MILLISECONDS.toNanos(
                  Math.min(PATIENCE, hangs++) * deadlineTicks * TICK_MILLIS);
    }
  }

  final Lane reads;
  final Lane writes;

  /** Set once the node has been written to. */
  final AtomicBoolean written = new AtomicBoolean();

  private final String location;
  private final BooleanSupplier areManySlow;
  private final AtomicInteger slowCalls = new AtomicInteger();
  private final List<AutoCloseable> toClose = new ArrayList<>();
  private volatile long lastUsedNanos = System.nanoTime();

  NodeCalls(String location, Duration deadline, BooleanSupplier areManySlow) {
    this.location = location;
    this.areManySlow = areManySlow;
    long ticks = Math.max(4, deadline.toMillis() / TICK_MILLIS);
    reads = new Lane("reads", ticks / 2);
    writes = new Lane("writes", ticks);
  }

  boolean isSlow() {
    return slowCalls.get() > 0 || stuckCalls() > 0;
  }

  long lastUsedNanos() {
    return lastUsedNanos;
  }

  /** Whether nobody waits for this thread beyond the deadline, if it reads from this node. */
  boolean isWatched() {
    Worker worker = Worker.current();
    return worker != null
        && (worker.call == null ? worker.restartable != null : worker.call.owner() == this);
  }

  /**
   * If calls are stuck, keeps a file or a lock to be closed when they have returned, and returns
   * true. Closing a file waits for the threads that use it.
   */
  synchronized boolean deferClosing(AutoCloseable resource) {
    return stuckCalls() > 0 && toClose.add(resource);
  }

  private int stuckCalls() {
    return reads.stuck.get() + writes.stuck.get();
  }

  private @Nullable Call<?> callOfThisThread() {
    return Thread.currentThread() instanceof Worker worker
            && worker.call != null
            && worker.call.owner() == this
        ? worker.call
        : null;
  }

  private static void discard(@Nullable Object result) {
    if (result instanceof Optional<?> some) {
      some.ifPresent(NodeCalls::discard);
    } else if (result instanceof LockFile.Held lock) {
      lock.close();
    } else if (result instanceof Closeable file) {
      try {
        file.close();
      } catch (IOException e) {
        // Nobody relies on this file any more.
      }
    }
  }

  /** One call. It counts as slow or stuck only while it runs. */
  final class Call<T> implements Runnable {
    private final Lane lane;
    private final Worker.Job<T> job;
    private final AtomicLong silentTicks = new AtomicLong();
    private volatile long unsyncedBytes;
    private volatile boolean abandoned;
    private @Nullable T result;

    // Guarded by the enclosing instance.
    private boolean slow;
    private boolean ended;

    Call(Lane lane, long unsyncedBytes, Pipeline.Task<T> task) {
      this.lane = lane;
      this.unsyncedBytes = unsyncedBytes;
      job = new Worker.Job<>(() -> result = task.run());
    }

    NodeCalls owner() {
      return NodeCalls.this;
    }

    @Override
    public void run() {
      Worker worker = (Worker) Thread.currentThread();
      worker.call = this;
      job.run();
      worker.call = null;
      synchronized (NodeCalls.this) {
        ended = true;
        slowCalls.addAndGet(slow ? -1 : 0);
      }
      lane.permits.release();
      if (abandoned) {
        discard(result);
        returnLate();
      }
    }

    /** One call within bulk work. Each has the whole deadline, and none follows a late one. */
    <R> R nest(long unsynced, Pipeline.Task<R> task) throws IOException {
      requireAwaited();
      silentTicks.set(0);
      unsyncedBytes = unsynced;
      R inner;
      try {
        inner = task.run();
      } catch (IOException e) {
        Shortage.throwIfBehind(e);
        throw e;
      }
      if (abandoned) {
        discard(inner);
      }
      requireAwaited();
      return inner;
    }

    /** Counts one more tick of waiting, and gives the call up if that makes it late. */
    boolean abandonIfLate() {
      long silent = silentTicks.incrementAndGet();
      synchronized (NodeCalls.this) {
        if (!ended && !slow && silent >= lane.deadlineTicks / 4) {
          slow = true;
          slowCalls.incrementAndGet();
        }
        abandoned = !ended && isLate(silent);
        lane.stuck.addAndGet(abandoned ? 1 : 0);
        return abandoned;
      }
    }

    private boolean isLate(long silent) {
      long limit = lane.deadlineTicks + unsyncedBytes / SLOW_BYTES_PER_TICK;
      return (silent > 1 && lane.stuck.get() > 0)
          || (silent >= limit && (silent >= PATIENCE * limit || !areManySlow.getAsBoolean()));
    }

    /** The last call to return closes what waited for it, before the node counts as answering. */
    private void returnLate() {
      while (true) {
        List<AutoCloseable> due;
        synchronized (NodeCalls.this) {
          if (stuckCalls() > 1 || toClose.isEmpty()) {
            if (lane.stuck.get() == 1) {
              lane.recover();
            }
            lane.stuck.decrementAndGet();
            return;
          }
          due = List.copyOf(toClose);
          toClose.clear();
        }
        due.forEach(NodeCalls::discard);
      }
    }

    private void requireAwaited() throws Node.Hung {
      if (abandoned) {
        throw new Node.Hung(location, lane.name);
      }
    }
  }
}
