package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.io.Monitors;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.io.Shortage;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiPredicate;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Batches the items of concurrent callers, as in group commit: one caller's thread does the work
 * for a whole batch, so that the callers share its fixed cost. Thread-safe.
 */
public final class Batcher<T> {
  /** An item that has been queued. */
  public final class Waiter {
    private final T item;
    private boolean done;
    private @Nullable IOException failure;

    private Waiter(T item) {
      this.item = item;
    }

    /**
     * Blocks until the batch with this item has been processed, running batches if no other thread
     * does. If that batch fails, every caller in it gets the exception.
     */
    public void await() throws IOException {
      for (List<Waiter> batch = awaitNextBatch(this);
          !batch.isEmpty();
          batch = awaitNextBatch(this)) {
        run(batch);
      }
      if (failure != null) {
        throw failure;
      }
    }
  }

  private final BiPredicate<List<T>, T> fits;
  private final Pipeline.Receiver<List<T>> work;
  private final List<Waiter> waiting = new ArrayList<>();
  private final @Nullable Predicate<List<T>> mayOverlap;
  private int running;

  /**
   * {@code fits} says whether an item may join the batch collected so far. An item that may not
   * waits for a later batch.
   */
  public Batcher(BiPredicate<List<T>, T> fits, Pipeline.Receiver<List<T>> work) {
    this(fits, null, work);
  }

  /** A few batches may run at once, if {@code mayOverlap} accepts the items that are waiting. */
  public Batcher(
      BiPredicate<List<T>, T> fits,
      @Nullable Predicate<List<T>> mayOverlap,
      Pipeline.Receiver<List<T>> work) {
    this.mayOverlap = mayOverlap;
    this.fits = fits;
    this.work = work;
  }

  /** Queues an item, and {@linkplain Waiter#await waits} for it. */
  public void submit(T item) throws IOException {
    enqueue(item).await();
  }

  /** Queues an item without blocking. The caller must wait for it, or it may never be run. */
  public synchronized Waiter enqueue(T item) {
    Waiter waiter = new Waiter(item);
    waiting.add(waiter);
    return waiter;
  }

  /** Whether no item is queued or being processed. */
  public synchronized boolean isIdle() {
    return running == 0 && waiting.isEmpty();
  }

  /**
   * Waits until a batch may start, and returns it for this thread to run. Returns an empty list as
   * soon as the thread's own item is done.
   */
  private synchronized List<Waiter> awaitNextBatch(Waiter self) {
    Monitors.await(this, () -> self.done || running == 0 || mayOverlap(self));
    List<Waiter> batch = new ArrayList<>();
    if (!self.done) {
      List<T> items = new ArrayList<>();
      for (Waiter waiter : waiting) {
        if (items.isEmpty() || fits.test(items, waiter.item)) {
          items.add(waiter.item);
          batch.add(waiter);
        }
      }
      waiting.removeAll(batch);
      running++;
    }
    return batch;
  }

  private boolean mayOverlap(Waiter self) {
    return mayOverlap != null
        && running < Pipeline.CPU_WINDOW
        && waiting.contains(self)
        && mayOverlap.test(waiting.stream().map(waiter -> waiter.item).toList());
  }

  private void run(List<Waiter> batch) {
    IOException failure = new IOException("a change that was committed with this one broke off");
    try {
      work.accept(batch.stream().map(waiter -> waiter.item).toList());
      failure = null;
    } catch (IOException e) {
      failure = e;
    } catch (RuntimeException e) {
      failure =
          Shortage.behind(e)
              .<IOException>map(Shortage::toBusy)
              .orElseGet(() -> new IOException("internal error: " + e, e));
    } finally {
      synchronized (this) {
        for (Waiter waiter : batch) {
          waiter.failure = failure;
          waiter.done = true;
        }
        running--;
        notifyAll();
      }
    }
  }
}
