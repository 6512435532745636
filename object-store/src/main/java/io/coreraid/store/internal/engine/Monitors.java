package io.coreraid.store.internal.engine;

import java.util.function.BooleanSupplier;

/** Waiting that an interrupt does not cut short, for threads that others depend on. */
final class Monitors {
  private Monitors() {}

  /**
   * Waits until the condition holds, and then restores any interrupt. The caller must hold the
   * monitor.
   */
  static void await(Object monitor, BooleanSupplier condition) {
    boolean interrupted = false;
    while (!condition.getAsBoolean()) {
      try {
        monitor.wait();
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }
}
