package io.coreraid.blocks.internal.io;

import java.util.function.BooleanSupplier;

/** Waiting that an interrupt does not cut short, for threads that others depend on. */
public final class Monitors {
  /** A thread that runs only in its turn, as those of a simulation do. */
  public interface Cooperative {
    /** Lets other threads run, with the monitor released meanwhile. */
    void pause(Object monitor) throws InterruptedException;
  }

  private Monitors() {}

  /**
   * Waits until the condition holds, and then restores any interrupt. The caller must hold the
   * monitor.
   */
  public static void await(Object monitor, BooleanSupplier condition) {
    boolean interrupted = false;
    while (!condition.getAsBoolean()) {
      try {
        if (Thread.currentThread() instanceof Cooperative thread) {
          thread.pause(monitor);
        } else {
          monitor.wait();
        }
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }
}
