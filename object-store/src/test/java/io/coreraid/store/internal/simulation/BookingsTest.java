package io.coreraid.store.internal.simulation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.blocks.internal.container.Reserve;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.bookings.Booking;
import io.coreraid.store.internal.bookings.BookingChanges;
import io.coreraid.store.internal.bookings.Bookings;
import io.coreraid.store.internal.bookings.Capacity;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.Import;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Rig;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Admission, on simulated nodes and a clock that the test moves. */
class BookingsTest {
  private static final long MB = 1_000_000;
  private static final Instant START = Instant.parse("2030-01-01T00:00:00Z");

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private final World world = new World(1);
  private Instant now = START;
  private Rig rig;

  @BeforeEach
  void create() throws IOException {
    rig =
        new Rig(directory.resolve("store"), world.environment())
            .at(() -> now)
            .init(new Shape(4, 2, 2), 64 << 10, 4);
  }

  private Booking book(Booking.Kind kind, long amount, int fromHour, int untilHour)
      throws IOException {
    return new BookingChanges(rig.context())
        .add(
            kind,
            amount,
            "booked",
            START.plusSeconds(3600L * fromHour),
            START.plusSeconds(3600L * untilHour),
            null);
  }

  private void put(String bucket, String name, int size) throws IOException {
    rig.change(
        transaction ->
            Import.stream(
                transaction,
                bucket,
                name,
                new ByteArrayInputStream(new byte[size]),
                Progress.NONE));
  }

  @Test
  void overbookingAtAnyMomentOfTheWindowIsRefusedWithWhatIsLeft() throws IOException {
    assertThatThrownBy(() -> book(Booking.Kind.READ, 1, 0, 1))
        .hasMessageContaining("reserve capacity");
    new BookingChanges(rig.context()).setCapacity(new Capacity(200 * MB, 300 * MB));
    book(Booking.Kind.READ, 120 * MB, 2, 4);
    book(Booking.Kind.READ, 120 * MB, 4, 6);
    assertThatThrownBy(() -> book(Booking.Kind.READ, 60 * MB + 1, 0, 9))
        .isInstanceOf(StoreException.Refused.class)
        .hasMessageContaining("(60000000 bytes) is left");
    // The code stores three bytes for each.
    assertThatThrownBy(() -> book(Booking.Kind.WRITE, 31 * MB, 3, 5))
        .hasMessageContaining("(30000000 bytes) is left");
    Booking write = book(Booking.Kind.WRITE, 30 * MB, 3, 5);
    book(Booking.Kind.READ, 180 * MB, 0, 2);
    assertThatThrownBy(() -> book(Booking.Kind.READ, 1024, 4, 5))
        .hasMessageContaining("(0 bytes) is left");

    List<Booking> before = rig.query(snapshot -> new Bookings(snapshot).summary()).bookings();
    rig.loseCatalogAndRecover(4);
    assertThat(rig.query(snapshot -> new Bookings(snapshot).summary()).bookings())
        .hasSize(4)
        .isEqualTo(before);
    new BookingChanges(rig.context()).release(write.ticket());
    book(Booking.Kind.READ, 60 * MB, 4, 5);
    now = START.plusSeconds(5 * 3600);
    assertThat(rig.query(snapshot -> new Bookings(snapshot).summary()).bookings()).hasSize(1);
    assertThatThrownBy(() -> book(Booking.Kind.READ, 1, 0, 1))
        .isInstanceOf(StoreException.Invalid.class);
  }

  @Test
  void bookedSpaceIsKeptFromOtherBucketsUntilItIsUsedOrTheWindowEnds() throws IOException {
    world.nodes.values().forEach(node -> node.capacityBytes = Reserve.LEAST_BYTES + 7_600_000);
    assertThatThrownBy(() -> book(Booking.Kind.SPACE, 11 * MB, 1, 2))
        .hasMessageContaining("9.5 MiB is left");
    book(Booking.Kind.SPACE, 7 * MB, 1, 2);
    assertThatThrownBy(() -> book(Booking.Kind.SPACE, 4 * MB, 5, 6))
        .hasMessageContaining("is left");
    put("other", "fits", 2 << 20);
    assertThatThrownBy(() -> put("other", "more", 2 << 20))
        .hasMessageContaining("other buckets have booked");
    put("booked", "most", 4 << 20);
    put("other", "what is used is no longer held", 1 << 19);
    assertThatThrownBy(() -> put("other", "more", 2 << 20))
        .hasMessageContaining("other buckets have booked");
    now = START.plusSeconds(2 * 3600);
    put("other", "more", 2 << 20);
    Invariants.assertSound(rig);
  }
}
