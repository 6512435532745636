package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.io.Pipeline;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiPredicate;
import org.jspecify.annotations.Nullable;

/**
 * Batches the items of concurrent callers, as in group commit: one caller's thread does the work
 * for a whole batch, so that the callers share its fixed cost. Thread-safe.
 */
public final class Batcher<T> {
  private final class Waiter {
    final T item;
    boolean done;
    @Nullable IOException failure;

    Waiter(T item) {
      this.item = item;
    }
  }

  private final BiPredicate<List<T>, T> fits;
  private final Pipeline.Receiver<List<T>> work;
  private final List<Waiter> waiting = new ArrayList<>();
  private boolean working;

  /**
   * {@code fits} says whether an item may join the batch collected so far. An item that may not
   * waits for a later batch.
   */
  public Batcher(BiPredicate<List<T>, T> fits, Pipeline.Receiver<List<T>> work) {
    this.fits = fits;
    this.work = work;
  }

  /**
   * Blocks until the batch with this item has been processed. If that batch fails, every caller in
   * it gets the exception.
   */
  public void submit(T item) throws IOException {
    Waiter self = new Waiter(item);
    synchronized (this) {
      waiting.add(self);
    }
    for (List<Waiter> batch = awaitNextBatch(self);
        !batch.isEmpty();
        batch = awaitNextBatch(self)) {
      run(batch);
    }
    if (self.failure != null) {
      throw self.failure;
    }
  }

  /**
   * Waits until no batch is running, and returns the next for this thread to run. Returns an empty
   * list as soon as the thread's own item is done.
   */
  private synchronized List<Waiter> awaitNextBatch(Waiter self) {
    Monitors.await(this, () -> self.done || !working);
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
      working = true;
    }
    return batch;
  }

  private void run(List<Waiter> batch) {
    IOException failure = new IOException("a change that was committed with this one broke off");
    try {
      work.accept(batch.stream().map(waiter -> waiter.item).toList());
      failure = null;
    } catch (IOException e) {
      failure = e;
    } catch (RuntimeException e) {
      failure = new IOException("internal error: " + e, e);
    } finally {
      synchronized (this) {
        for (Waiter waiter : batch) {
          waiter.failure = failure;
          waiter.done = true;
        }
        working = false;
        notifyAll();
      }
    }
  }
}
