package io.coreraid.service.internal.throttle;

import io.coreraid.blocks.internal.group.Meter;
import java.util.Optional;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.BooleanSupplier;
import java.util.function.LongConsumer;
import java.util.function.LongSupplier;
import java.util.function.Supplier;

/**
 * Limits the rate of I/O on the nodes. All jobs together get the cap minus the clients' traffic,
 * and never less than the floor. While a client with a booking is doing I/O, all clients and jobs
 * also wait in the {@link FairQueue}. Thread-safe.
 */
public final class Throttle {
  private static final long MAX_SLEEP_NANOS = 10_000_000;

  /** Unused allowance is kept this long, which makes up for sleeps that overrun. */
  private static final double BURST_SECONDS = 0.02;

  private final long cap;
  private final long floor;
  private final LongSupplier nanos;
  private final LongConsumer sleep;
  private final LongAdder clientBytes = new LongAdder();
  private final FairQueue fairQueue;
  private long lastNanos;
  private double debt;

  /**
   * Takes {@code cap} and {@code floor} in bytes per second, and a clock and a sleep in
   * nanoseconds.
   */
  public Throttle(long cap, long floor, LongSupplier nanos, LongConsumer sleep) {
    this.cap = cap;
    this.floor = Math.min(floor, cap);
    this.nanos = nanos;
    this.sleep = sleep;
    fairQueue = new FairQueue(this.floor, nanos);
    lastNanos = nanos.getAsLong();
  }

  /** Returns the meter for clients with no booking. */
  public Meter forClients() {
    return (read, written) -> {
      clientBytes.add((long) read + written);
      queue(fairQueue.clients, read, written, () -> false, () -> {});
    };
  }

  /**
   * Returns the meter for the requests that present one ticket. While the ticket has no share, they
   * queue with the unbooked clients.
   */
  Meter forBooking(Supplier<Optional<BookedRate.Share>> currentShare) {
    FairQueue.Flow flow = new FairQueue.Flow();
    return new Meter() {
      @Override
      public void count(int bytesRead, int bytesWritten) {
        Optional<BookedRate.Share> share = currentShare.get();
        share.ifPresent(held -> fairQueue.book(flow, held.weight(), held.capacity()));
        clientBytes.add((long) bytesRead + bytesWritten);
        queue(
            share.isPresent() ? flow : fairQueue.clients,
            bytesRead,
            bytesWritten,
            () -> false,
            () -> {});
      }

      @Override
      public boolean isBooked() {
        return currentShare.get().isPresent();
      }
    };
  }

  /**
   * Returns a meter that slows a job to the permitted rate.
   *
   * @param blocksClients whether a client may be waiting for something that the job has claimed.
   *     While it is true the job does not sleep, and makes up the delay later, as in {@link
   *     Meter#rest}
   * @param throwIfCancelled throws if the job is to stop
   */
  public Meter forJob(BooleanSupplier blocksClients, Runnable throwIfCancelled) {
    return new Meter() {
      @Override
      public void count(int bytesRead, int bytesWritten) {
        awaitAllowance((long) bytesRead + bytesWritten, blocksClients, throwIfCancelled);
        queue(fairQueue.jobs, bytesRead, bytesWritten, blocksClients, throwIfCancelled);
      }

      @Override
      public void rest() {
        awaitAllowance(0, () -> false, throwIfCancelled);
        queue(fairQueue.jobs, 0, 0, () -> false, throwIfCancelled);
      }
    };
  }

  private void queue(
      FairQueue.Flow flow,
      int read,
      int written,
      BooleanSupplier blocksClients,
      Runnable throwIfCancelled) {
    if (!fairQueue.isRationing()) {
      return;
    }
    double place = fairQueue.enqueue(flow, read, written);
    for (double wait;
        (wait = fairQueue.secondsUntil(flow, place)) > 0 && !blocksClients.getAsBoolean();
        throwIfCancelled.run()) {
      sleep.accept((long) Math.max(MAX_SLEEP_NANOS / 10.0, Math.min(MAX_SLEEP_NANOS, wait * 1e9)));
    }
  }

  private void awaitAllowance(
      long bytes, BooleanSupplier blocksClients, Runnable throwIfCancelled) {
    throwIfCancelled.run();
    for (double owed = addDebt(bytes);
        owed > 0 && !blocksClients.getAsBoolean();
        owed = addDebt(0)) {
      sleep.accept((long) Math.min(MAX_SLEEP_NANOS, Math.ceil(owed * 1e9 / cap)));
      throwIfCancelled.run();
    }
  }

  private synchronized double addDebt(long bytes) {
    long now = nanos.getAsLong();
    double seconds = (now - lastNanos) / 1e9;
    lastNanos = now;
    double allowance = Math.max(floor * seconds, cap * seconds - clientBytes.sumThenReset());
    debt = Math.max(-floor * BURST_SECONDS, debt - allowance) + bytes;
    return debt;
  }
}
