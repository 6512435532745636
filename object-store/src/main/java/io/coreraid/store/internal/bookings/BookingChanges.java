package io.coreraid.store.internal.bookings;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Transaction;
import java.io.IOException;
import java.time.Instant;
import org.jspecify.annotations.Nullable;

/**
 * Makes and releases bookings, and records the capacity that they draw on. Each change is one
 * commit.
 */
public record BookingChanges(OperationContext context) {
  /**
   * Books a window, given either its end or its length.
   *
   * @param bucket the bucket that gets booked space; null for the default bucket
   * @param from the start of the window; null for now
   */
  public Booking add(
      Booking.@Nullable Kind kind,
      long amount,
      @Nullable String bucket,
      @Nullable Instant from,
      @Nullable Instant until,
      @Nullable Long seconds)
      throws IOException {
    String owner = requireNonNullElse(bucket, Catalog.DEFAULT_BUCKET);
    Limits.checkBucket(owner);
    if (kind == null || (until == null) == (seconds == null)) {
      throw new StoreException.Invalid(
          "book space, read or write, and give either the end of the window or its length");
    }
    return commit(
        transaction -> {
          Bookings bookings = new Bookings(transaction.snapshot());
          Instant start = requireNonNullElse(from, bookings.now());
          return bookings.add(
              kind,
              amount,
              start,
              until != null
                  ? until
                  : start.plusSeconds(Math.max(0, Math.min(1L << 40, requireNonNull(seconds)))),
              owner);
        });
  }

  public Booking release(String ticket) throws IOException {
    return commit(transaction -> new Bookings(transaction.snapshot()).release(ticket));
  }

  public Capacity setCapacity(Capacity capacity) throws IOException {
    return commit(
        transaction -> {
          new Bookings(transaction.snapshot()).setCapacity(capacity);
          return capacity;
        });
  }

  /** Measures the nodes' throughput while nothing else changes the store, and records it. */
  public Capacity measureCapacity() throws IOException {
    return setCapacity(context.changeAlone(Capacity::measure));
  }

  private <T> T commit(Transaction.Work<T> work) throws IOException {
    return context.change(transaction -> transaction.step(work));
  }
}
