package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.io.Pipeline;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiPredicate;
import org.jspecify.annotations.Nullable;

/** Lets one caller do the work of all who are waiting, so that they share its fixed cost. */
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

  /** An item that {@code fits} no batch that has begun starts the next. */
  public Batcher(BiPredicate<List<T>, T> fits, Pipeline.Receiver<List<T>> work) {
    this.fits = fits;
    this.work = work;
  }

  /** Returns once a batch with the item has been worked on, and throws what that threw. */
  public void submit(T item) throws IOException {
    Waiter self = new Waiter(item);
    synchronized (this) {
      waiting.add(self);
    }
    for (List<Waiter> batch = turn(self); !batch.isEmpty(); batch = turn(self)) {
      run(batch);
    }
    if (self.failure != null) {
      throw self.failure;
    }
  }

  /** The batch that the caller is to work on; none once its own item is done. */
  private synchronized List<Waiter> turn(Waiter self) {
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
