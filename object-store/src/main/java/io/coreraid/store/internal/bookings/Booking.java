package io.coreraid.store.internal.bookings;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.schema.Doc;
import java.time.Instant;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** A reservation of space, read throughput or write throughput for a window of time. */
public record Booking(
    String ticket,
    Kind kind,
    @Doc("Bytes of objects, or bytes a second") long amount,
    Instant from,
    Instant until,
    @Doc("The bucket that has the space") @Nullable String bucket,
    @Doc("What the bucket holds once it has used the space") @Nullable Long level) {
  /** What is booked. The catalog stores the ordinal, so the order must not change. */
  public enum Kind {
    SPACE,
    READ,
    WRITE;

    @Override
    public String toString() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  public boolean covers(Instant time) {
    return !time.isBefore(from) && time.isBefore(until);
  }

  /**
   * The fraction of the nodes' time that this booking takes. A write rate counts its parity too.
   */
  public double share(Capacity capacity, Shape shape) {
    return capacity.secondsFor(kind == Kind.READ ? amount : 0, kind == Kind.WRITE ? amount : 0)
        * (kind == Kind.WRITE ? shape.spaceRatio() : 1);
  }

  WireWriter encode() {
    WireWriter out =
        new WireWriter()
            .number(List.of(Kind.values()).indexOf(kind))
            .number(amount)
            .number(from.toEpochMilli())
            .number(until.toEpochMilli());
    return bucket == null ? out : out.text(bucket).number(requireNonNull(level));
  }

  static Booking read(String ticket, WireReader in) throws StoreException {
    Kind kind = Kind.values()[(int) in.number(2)];
    return new Booking(
        ticket,
        kind,
        in.number(),
        Instant.ofEpochMilli(in.number()),
        Instant.ofEpochMilli(in.number()),
        kind == Kind.SPACE ? in.text() : null,
        kind == Kind.SPACE ? in.number() : null);
  }
}
