package io.coreraid.blocks.internal.io;

import java.io.IOException;

/**
 * A first-come lock with a shared and an exclusive mode, for holding across I/O. It waits through
 * {@link Monitors}, so a simulation can schedule its waiters. Not reentrant.
 */
public final class FairLock {
  private long nextTicket;
  private long serving;
  private int sharers;
  private boolean exclusive;

  /** Runs work while nobody else holds the lock. */
  public <T> T exclusively(Pipeline.Task<T> work) throws IOException {
    return holding(true, work);
  }

  /** Runs work while nobody holds the lock exclusively. */
  public <T> T sharing(Pipeline.Task<T> work) throws IOException {
    return holding(false, work);
  }

  public synchronized boolean anyoneWaits() {
    return serving != nextTicket;
  }

  private <T> T holding(boolean alone, Pipeline.Task<T> work) throws IOException {
    synchronized (this) {
      long ticket = nextTicket++;
      Monitors.await(this, () -> serving == ticket && !exclusive && (!alone || sharers == 0));
      serving++;
      exclusive = alone;
      sharers += alone ? 0 : 1;
      notifyAll();
    }
    try {
      return work.run();
    } finally {
      synchronized (this) {
        exclusive = false;
        sharers -= alone ? 0 : 1;
        notifyAll();
      }
    }
  }
}
