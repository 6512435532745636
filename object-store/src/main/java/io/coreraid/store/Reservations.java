package io.coreraid.store;

import io.coreraid.store.internal.bookings.Booking;
import io.coreraid.store.internal.bookings.BookingChanges;
import io.coreraid.store.internal.bookings.Bookings;
import io.coreraid.store.internal.bookings.Capacity;
import java.io.IOException;
import java.time.Instant;
import java.util.List;

/**
 * Bookings of space and throughput. Each {@code book} method returns the booking's ticket, or
 * throws an exception that says how much is left to book. Only a running service enforces a booked
 * rate, and only for requests that present the ticket.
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

    /** Bytes for a booking of space; bytes a second for a booking of reads or writes. */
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

  /** Records the throughput of all nodes together. No rate can be booked until it is recorded. */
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

  /** The bookings that have not ended, in order of their start. */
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
