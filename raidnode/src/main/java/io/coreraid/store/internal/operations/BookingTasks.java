package io.coreraid.store.internal.operations;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.bookings.Booking;
import io.coreraid.store.internal.bookings.Bookings;
import io.coreraid.store.internal.bookings.Capacity;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.engine.View;
import java.io.IOException;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The tasks on reservations. */
public final class BookingTasks {
  /** What is booked, and what there is to book. */
  public record Book(List<Booking> bookings, @Nullable Capacity capacity, long spaceLeft) {}

  private BookingTasks() {}

  /** The bookings that have not ended. */
  public record ListAll() implements Task.Query<Book> {
    @Override
    public Book in(View view) throws IOException {
      Bookings bookings = new Bookings(view);
      return new Book(
          bookings.all(), Capacity.find(view.catalog()).orElse(null), bookings.spaceLeft());
    }

    @Override
    public Class<Book> resultType() {
      return Book.class;
    }
  }

  /**
   * Asks for a booking.
   *
   * @param from now, if absent
   * @param seconds the length of the window, if {@code until} is absent
   */
  public record Add(
      Booking.Kind kind,
      long amount,
      @Nullable String bucket,
      @Nullable Instant from,
      @Nullable Instant until,
      @Nullable Long seconds)
      implements Task<Booking> {
    @Override
    public Booking run(Run run) throws IOException {
      String owner = requireNonNullElse(bucket, Catalog.DEFAULT_BUCKET);
      Limits.checkBucket(owner);
      if (kind == null || (until == null) == (seconds == null)) {
        throw new StoreException.Invalid(
            "book space, read or write, and give either the end of the window or its length");
      }
      return run.change(
          transaction ->
              transaction.step(
                  same -> {
                    Bookings bookings = new Bookings(same.view());
                    Instant start = requireNonNullElse(from, bookings.now());
                    return bookings.add(
                        kind,
                        amount,
                        start,
                        until != null
                            ? until
                            : start.plusSeconds(
                                Math.max(0, Math.min(1L << 40, requireNonNull(seconds)))),
                        owner);
                  }));
    }

    @Override
    public Class<Booking> resultType() {
      return Booking.class;
    }
  }

  /** Ends a booking. */
  public record Release(String ticket) implements Task<Booking> {
    @Override
    public Booking run(Run run) throws IOException {
      return run.change(
          transaction -> transaction.step(same -> new Bookings(same.view()).release(ticket)));
    }

    @Override
    public Class<Booking> resultType() {
      return Booking.class;
    }
  }

  /** Records the nodes' capacity: as it is given, or else as it is measured now. */
  public record SetCapacity(@Nullable Long readBytesPerSecond, @Nullable Long writeBytesPerSecond)
      implements Task<Capacity> {
    @Override
    public Capacity run(Run run) throws IOException {
      if ((readBytesPerSecond == null) != (writeBytesPerSecond == null)
          || (readBytesPerSecond == null && run.isDryRun())) {
        throw new StoreException.Invalid(
            "give both rates; or neither, to measure them, which has no dry run");
      }
      Capacity capacity =
          readBytesPerSecond == null || writeBytesPerSecond == null
              ? run.changeAlone(Capacity::measure)
              : new Capacity(readBytesPerSecond, writeBytesPerSecond);
      return run.change(
          transaction -> {
            new Bookings(transaction.view()).setCapacity(capacity);
            transaction.commit();
            return capacity;
          });
    }

    @Override
    public Class<Capacity> resultType() {
      return Capacity.class;
    }
  }
}
