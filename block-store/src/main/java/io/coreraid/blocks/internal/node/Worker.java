package io.coreraid.blocks.internal.node;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.io.Shortage;
import java.io.IOException;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * A thread that makes calls to nodes for another, which watches it and walks away if it is stuck.
 * It gets either one call, or restartable work that makes its reads and writes itself.
 */
final class Worker extends Thread {
  /** Time is counted in waits of this length, so a process that was stopped blames no node. */
  static final long TICK_MILLIS = 50;

  private static final Executor POOL = Executors.newCachedThreadPool(Worker::new);

  /** Unwinds restartable work whose late call has returned. */
  static final class Abandoned extends RuntimeException {
    private static final long serialVersionUID = 1;

    Abandoned() {
      super(null, null, false, false);
    }
  }

  interface Wait {
    boolean isOver() throws InterruptedException;
  }

  /** What a worker runs, with its outcome. */
  static final class Job<T> implements Runnable {
    private final FutureTask<T> future;
    private final CountDownLatch end = new CountDownLatch(1);

    /** The call that restartable work is making. */
    volatile NodeCalls.@Nullable Call<?> call;

    Job(Pipeline.Task<T> task) {
      future = new FutureTask<>(task::run);
    }

    @Override
    public void run() {
      future.run();
      end.countDown();
    }

    /** Waits for a tick at most. */
    boolean awaitEnd() {
      return tick(() -> end.await(TICK_MILLIS, TimeUnit.MILLISECONDS));
    }

    T outcome() throws IOException {
      try {
        return future.get();
      } catch (InterruptedException e) {
        throw new IllegalStateException("a call that has ended was waited for", e);
      } catch (ExecutionException e) {
        Shortage.throwIfBehind(e);
        if (e.getCause() instanceof IOException failure) {
          throw failure;
        }
        if (e.getCause() instanceof Error error) {
          throw error;
        }
        throw (RuntimeException) requireNonNull(e.getCause());
      }
    }
  }

  // Used only by this thread.
  NodeCalls.@Nullable Call<?> call;
  @Nullable Job<?> restartable;

  private Worker(Runnable work) {
    super(work, "coreraid-node");
    setDaemon(true);
  }

  static @Nullable Worker current() {
    return Thread.currentThread() instanceof Worker worker ? worker : null;
  }

  static void hand(Runnable work) {
    try {
      POOL.execute(work);
    } catch (OutOfMemoryError e) {
      throw Shortage.behind(e).orElseThrow();
    }
  }

  /** See {@link Node#startRestartable}. The second run is on the waiting thread, call by call. */
  static <T> Pipeline.Task<T> startRestartable(Pipeline.Task<T> work) {
    if (current() != null || Thread.currentThread().isInterrupted()) {
      return work;
    }
    Job<T> job = new Job<>(work);
    hand(
        () -> {
          Worker worker = requireNonNull(current());
          worker.restartable = job;
          job.run();
          worker.restartable = null;
        });
    return () -> {
      while (!job.awaitEnd()) {
        NodeCalls.Call<?> call = job.call;
        if (call != null && call.abandonIfLate()) {
          return work.run();
        }
      }
      return job.outcome();
    };
  }

  /** Waits for a tick at most. An interrupt does not cut that short, and is kept. */
  static boolean tick(Wait wait) {
    boolean interrupted = Thread.interrupted();
    try {
      return wait.isOver();
    } catch (InterruptedException e) {
      interrupted = true;
      return false;
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }
}
