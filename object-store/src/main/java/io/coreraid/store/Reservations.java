package io.coreraid.store;

import io.coreraid.store.internal.bookings.Booking;
import io.coreraid.store.internal.bookings.BookingChanges;
import io.coreraid.store.internal.bookings.Bookings;
import io.coreraid.store.internal.bookings.Capacity;
import java.io.IOException;
import java.time.Instant;
import java.util.List;

/**
 * Bookings of space and throughput. Each returns its ticket, or is refused with what is left. Only
 * a service holds a rate, for the requests that present the ticket.
 */
public final class Reservations {
  private final Store store;

  /** One booking. */
  public static final class Reservation {
    private final Booking booking;

    private Reservation(Booking booking) {
      this.booking = booking;
    }

    public String ticket() {
      return booking.ticket();
    }

    /** "space", "read" or "write". */
    public String kind() {
      return booking.kind().toString();
    }

    /** Bytes, or bytes a second. */
    public long amount() {
      return booking.amount();
    }

    public Instant from() {
      return booking.from();
    }

    public Instant until() {
      return booking.until();
    }
  }

  Reservations(Store store) {
    this.store = store;
  }

  /** Says what all nodes together can move. No rate can be booked before that is known. */
  public void setCapacity(long readBytesPerSecond, long writeBytesPerSecond) throws IOException {
    changes().setCapacity(new Capacity(readBytesPerSecond, writeBytesPerSecond));
  }

  public String bookSpace(String bucket, long bytes, Instant until) throws IOException {
    return changes().add(Booking.Kind.SPACE, bytes, bucket, null, until, null).ticket();
  }

  public String bookReads(long bytesPerSecond, Instant from, Instant until) throws IOException {
    return changes().add(Booking.Kind.READ, bytesPerSecond, null, from, until, null).ticket();
  }

  public String bookWrites(long bytesPerSecond, Instant from, Instant until) throws IOException {
    return changes().add(Booking.Kind.WRITE, bytesPerSecond, null, from, until, null).ticket();
  }

  /** Those that have not ended, the earliest first. */
  public List<Reservation> list() throws IOException {
    return store.engine().query(snapshot -> new Bookings(snapshot).all()).stream()
        .map(Reservation::new)
        .toList();
  }

  public void release(String ticket) throws IOException {
    changes().release(ticket);
  }

  private BookingChanges changes() {
    return new BookingChanges(store.newContext());
  }
}
