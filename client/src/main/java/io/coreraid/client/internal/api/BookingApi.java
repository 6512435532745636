package io.coreraid.client.internal.api;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.bookings.Booking;
import io.coreraid.store.internal.bookings.BookingChanges;
import io.coreraid.store.internal.bookings.Bookings;
import io.coreraid.store.internal.bookings.Capacity;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Snapshot;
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
    public Bookings.Summary in(Snapshot snapshot) throws IOException {
      return new Bookings(snapshot).summary();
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
    public Booking run(OperationContext context) throws IOException {
      return new BookingChanges(context).add(kind, amount, bucket, from, until, seconds);
    }
  }

  @Route(at = "POST bookings/release", summary = "End a booking")
  public record Release(String ticket) implements Operation<Booking> {
    @Override
    public Booking run(OperationContext context) throws IOException {
      return new BookingChanges(context).release(ticket);
    }
  }

  @Route(
      at = "POST bookings/capacity",
      summary = "Set the nodes' capacity; with neither rate, measure it")
  public record SetCapacity(@Nullable Long readBytesPerSecond, @Nullable Long writeBytesPerSecond)
      implements Operation<Capacity> {
    @Override
    public Capacity run(OperationContext context) throws IOException {
      if (readBytesPerSecond != null && writeBytesPerSecond != null) {
        return new BookingChanges(context)
            .setCapacity(new Capacity(readBytesPerSecond, writeBytesPerSecond));
      }
      if (readBytesPerSecond != null || writeBytesPerSecond != null || context.isDryRun()) {
        throw new StoreException.Invalid(
            "give both rates; or neither, to measure them, which has no dry run");
      }
      return new BookingChanges(context).measureCapacity();
    }
  }
}
