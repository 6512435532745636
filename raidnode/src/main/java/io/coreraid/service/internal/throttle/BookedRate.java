package io.coreraid.service.internal.throttle;

import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.store.internal.bookings.Booking;
import io.coreraid.store.internal.bookings.Bookings;
import io.coreraid.store.internal.bookings.Capacity;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Snapshot;
import java.io.IOException;
import java.util.Optional;

/**
 * The share of the nodes' throughput that one ticket has booked. The booking is read from the
 * catalog at most once a second. Thread-safe.
 */
public final class BookedRate {
  private static final long FRESH_NANOS = 1_000_000_000;

  /**
   * A fraction, {@code weight}, of the nodes' time, with the capacity that converts bytes to time.
   */
  record Share(double weight, Capacity capacity) {}

  private record Known(Booking booking, Share share) {}

  private final Engine engine;
  private final String ticket;
  private Optional<Known> known = Optional.empty();
  private long lookedNanos = System.nanoTime() - 2 * FRESH_NANOS;

  public BookedRate(Engine engine, String ticket) {
    this.engine = engine;
    this.ticket = ticket;
  }

  /** Whether the ticket has a booking that has not ended, though the booking may not have begun. */
  public boolean isBooked() throws IOException {
    return engine.query(snapshot -> new Bookings(snapshot).find(ticket)).isPresent();
  }

  /** Returns a meter that throttles the requests that present this ticket. */
  public Meter meter(Throttle throttle) {
    return throttle.forBooking(this::share);
  }

  private synchronized Optional<Share> share() {
    if (System.nanoTime() - lookedNanos > FRESH_NANOS) {
      lookedNanos = System.nanoTime();
      try {
        known = engine.query(this::lookUp);
      } catch (IOException e) {
        engine
            .environment()
            .warnings()
            .accept("a booking stays as it was last seen: " + Failures.describe(e));
      }
    }
    return known
        .filter(found -> found.booking.covers(engine.environment().clock().instant()))
        .map(Known::share);
  }

  private Optional<Known> lookUp(Snapshot snapshot) throws IOException {
    Optional<Capacity> capacity = Capacity.find(snapshot.catalog());
    return new Bookings(snapshot)
        .find(ticket)
        .filter(booking -> booking.kind() != Booking.Kind.SPACE)
        .flatMap(
            booking ->
                capacity.map(
                    ofNodes ->
                        new Known(
                            booking,
                            new Share(
                                booking.share(ofNodes, snapshot.catalog().settings().shape()),
                                ofNodes))));
  }
}
