package io.coreraid.service.internal.work;

import io.coreraid.blocks.internal.group.Meter;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.BooleanSupplier;
import java.util.function.LongConsumer;
import java.util.function.LongSupplier;

/**
 * Sets the pace of all jobs together, by the bytes that they read and write on nodes. They get what
 * clients leave of the cap, and never less than the floor. Thread-safe.
 */
public final class Pacer {
  private static final long NAP_NANOS = 10_000_000;

  /** Unused allowance is kept this long, which makes up for naps that run over. */
  private static final double BURST_SECONDS = 0.02;

  private final long cap;
  private final long floor;
  private final LongSupplier nanos;
  private final LongConsumer sleep;
  private final LongAdder clientBytes = new LongAdder();
  private long lastNanos;
  private double debt;

  /** Rates are bytes a second; the clock and the sleep are in nanoseconds. */
  public Pacer(long cap, long floor, LongSupplier nanos, LongConsumer sleep) {
    this.cap = cap;
    this.floor = Math.min(floor, cap);
    this.nanos = nanos;
    this.sleep = sleep;
    lastNanos = nanos.getAsLong();
  }

  /** Counts the I/O of clients, and never holds it up. */
  public Meter forClients() {
    return (read, written) -> clientBytes.add((long) read + written);
  }

  /**
   * Holds a job to the pace.
   *
   * @param inTheWay whether a client may be waiting for what the job holds. It then runs on, and
   *     pays when it rests
   * @param checkpoint throws if the job is to stop
   */
  public Meter forJob(BooleanSupplier inTheWay, Runnable checkpoint) {
    return new Meter() {
      @Override
      public void count(int bytesRead, int bytesWritten) {
        pay((long) bytesRead + bytesWritten, inTheWay, checkpoint);
      }

      @Override
      public void rest() {
        pay(0, () -> false, checkpoint);
      }
    };
  }

  private void pay(long bytes, BooleanSupplier excused, Runnable checkpoint) {
    checkpoint.run();
    for (double owed = owe(bytes); owed > 0 && !excused.getAsBoolean(); owed = owe(0)) {
      sleep.accept((long) Math.min(NAP_NANOS, Math.ceil(owed * 1e9 / cap)));
      checkpoint.run();
    }
  }

  private synchronized double owe(long bytes) {
    long now = nanos.getAsLong();
    double seconds = (now - lastNanos) / 1e9;
    lastNanos = now;
    double allowance = Math.max(floor * seconds, cap * seconds - clientBytes.sumThenReset());
    debt = Math.max(-floor * BURST_SECONDS, debt - allowance) + bytes;
    return debt;
  }
}
