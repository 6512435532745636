package io.coreraid.client.internal.api;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.bookings.Booking;
import io.coreraid.store.internal.bookings.BookingChanges;
import io.coreraid.store.internal.bookings.Bookings;
import io.coreraid.store.internal.bookings.Capacity;
import io.coreraid.store.internal.engine.Run;
import io.coreraid.store.internal.engine.View;
import io.coreraid.store.internal.schema.Doc;
import java.io.IOException;
import java.time.Instant;
import org.jspecify.annotations.Nullable;

/** Bookings of space and throughput. */
public final class BookingApi {
  private BookingApi() {}

  @Route(at = "GET bookings", summary = "The bookings that have not ended")
  public record ListAll() implements Operation.Query<Bookings.Summary> {
    @Override
    public Bookings.Summary in(View view) throws IOException {
      return new Bookings(view).summary();
    }
  }

  @Route(
      at = "POST bookings/add",
      summary = "Book space or throughput, until a time or for some seconds")
  public record Add(
      Booking.Kind kind,
      long amount,
      @Nullable String bucket,
      @Doc("Now, if absent") @Nullable Instant from,
      @Nullable Instant until,
      @Nullable Long seconds)
      implements Operation<Booking> {
    @Override
    public Booking run(Run run) throws IOException {
      return new BookingChanges(run).add(kind, amount, bucket, from, until, seconds);
    }
  }

  @Route(at = "POST bookings/release", summary = "End a booking")
  public record Release(String ticket) implements Operation<Booking> {
    @Override
    public Booking run(Run run) throws IOException {
      return new BookingChanges(run).release(ticket);
    }
  }

  @Route(
      at = "POST bookings/capacity",
      summary = "Set the nodes' capacity; with neither rate, measure it")
  public record SetCapacity(@Nullable Long readBytesPerSecond, @Nullable Long writeBytesPerSecond)
      implements Operation<Capacity> {
    @Override
    public Capacity run(Run run) throws IOException {
      if (readBytesPerSecond != null && writeBytesPerSecond != null) {
        return new BookingChanges(run)
            .setCapacity(new Capacity(readBytesPerSecond, writeBytesPerSecond));
      }
      if (readBytesPerSecond != null || writeBytesPerSecond != null || run.isDryRun()) {
        throw new StoreException.Invalid(
            "give both rates; or neither, to measure them, which has no dry run");
      }
      return new BookingChanges(run).measureCapacity();
    }
  }
}
