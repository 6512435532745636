package io.coreraid.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.tuple;

import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.testing.InMemoryTemp;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Bookings through the supported Java API. */
class ReservationsTest {
  private static final long MIB = 1 << 20;

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private final Instant tomorrow =
      Instant.now().truncatedTo(ChronoUnit.SECONDS).plus(Duration.ofDays(1));
  private Reservations reservations;

  @BeforeEach
  void create() throws IOException {
    reservations = Store.create(directory, new Shape(9, 6, 3), 8192, List.of()).reservations();
  }

  private Instant hour(int hours) {
    return tomorrow.plus(Duration.ofHours(hours));
  }

  @Test
  void bookingsAreListedEarliestFirstAndOutlastTheProcess() throws IOException {
    reservations.setCapacity(100 * MIB, 100 * MIB);
    String write = reservations.bookWrites(2 * MIB, hour(2), hour(3));
    String read = reservations.bookReads(MIB, hour(1), hour(4));
    String space = reservations.bookSpace("photos", 3 * MIB, hour(5));

    List<Reservations.Reservation> all = Store.open(directory).reservations().list();
    assertThat(all)
        .extracting(
            Reservations.Reservation::ticket,
            Reservations.Reservation::kind,
            Reservations.Reservation::amount,
            Reservations.Reservation::until)
        .containsExactly(
            tuple(space, "space", 3 * MIB, hour(5)),
            tuple(read, "read", MIB, hour(4)),
            tuple(write, "write", 2 * MIB, hour(3)));
    assertThat(all.get(0).from()).isBeforeOrEqualTo(Instant.now());
    assertThat(all.subList(1, 3))
        .extracting(Reservations.Reservation::from)
        .containsExactly(hour(1), hour(2));
  }

  @Test
  void aRateNeedsTheCapacityAndIsRefusedWithWhatIsLeft() throws IOException {
    assertThatThrownBy(() -> reservations.bookReads(MIB, hour(0), hour(1)))
        .isInstanceOf(StoreException.Refused.class)
        .hasMessageContaining("capacity is not known");
    reservations.setCapacity(100 * MIB, 100 * MIB);
    String ticket = reservations.bookReads(80 * MIB, hour(0), hour(2));

    // A tenth of the capacity is never booked, and a write takes twice its bytes with parity.
    assertThatThrownBy(() -> reservations.bookReads(11 * MIB, hour(1), hour(3)))
        .isInstanceOf(StoreException.Refused.class)
        .hasMessageContaining("10.0 MiB/s");
    assertThatThrownBy(() -> reservations.bookWrites(6 * MIB, hour(1), hour(3)))
        .isInstanceOf(StoreException.Refused.class)
        .hasMessageContaining("5.0 MiB/s");
    String later = reservations.bookReads(90 * MIB, hour(2), hour(3));

    reservations.release(ticket);
    String instead = reservations.bookWrites(45 * MIB, hour(0), hour(2));
    assertThat(reservations.list())
        .extracting(Reservations.Reservation::ticket)
        .containsExactly(instead, later);
  }

  @Test
  void badRequestsBookNothing() throws IOException {
    assertThatThrownBy(() -> reservations.bookSpace("photos", 1L << 60, hour(1)))
        .isInstanceOf(StoreException.Refused.class);
    assertThatThrownBy(() -> reservations.bookSpace("photos", 0, hour(1)))
        .isInstanceOf(StoreException.Invalid.class);
    assertThatThrownBy(() -> reservations.bookSpace("photos", MIB, Instant.EPOCH))
        .isInstanceOf(StoreException.Invalid.class);
    assertThatThrownBy(() -> reservations.bookSpace("No Bucket", MIB, hour(1)))
        .isInstanceOf(StoreException.Invalid.class);
    assertThatThrownBy(() -> reservations.release("0123456789abcdef"))
        .isInstanceOf(StoreException.NotFound.class);
    assertThat(reservations.list()).isEmpty();
  }
}
