package io.coreraid.store.internal.bookings;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Keyspace;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.layout.UsableSpace;
import io.coreraid.store.internal.versions.VersionIndex;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Collections;
import java.util.Comparator;
import java.util.HexFormat;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The bookings in a store's catalog, and the rule that admits them. */
public final class Bookings {
  /**
   * The fraction of the nodes' time that can be booked. The rest is left for repair and for clients
   * without a booking.
   */
  public static final double BOOKABLE = 0.9;

  private static final int MAX_BOOKINGS = 1000;

  private final Snapshot snapshot;
  private final Keyspace keyspace;
  private final Instant now;

  public Bookings(Snapshot snapshot) {
    this.snapshot = snapshot;
    keyspace = new Keyspace(snapshot.catalog(), Keyspace.Kind.BOOKINGS);
    now = snapshot.environment().clock().instant().truncatedTo(ChronoUnit.MILLIS);
  }

  /** What is booked, and what there is to book. */
  public record Summary(List<Booking> bookings, @Nullable Capacity capacity, long spaceLeft) {}

  public Summary summary() throws IOException {
    return new Summary(all(), Capacity.find(snapshot.catalog()).orElse(null), spaceLeft());
  }

  public Instant now() {
    return now;
  }

  /** The bookings that have not ended, in order of their start. */
  public List<Booking> all() throws IOException {
    return keyspace.all(Booking::read).stream()
        .filter(booking -> booking.until().isAfter(now))
        .sorted(Comparator.comparing(Booking::from))
        .toList();
  }

  public Optional<Booking> find(String ticket) throws IOException {
    return keyspace.find(ticket, Booking::read).filter(booking -> booking.until().isAfter(now));
  }

  /**
   * Adds a booking if there is capacity for it beside the existing bookings, and otherwise throws
   * an exception that says how much is left. The caller commits.
   */
  public Booking add(Booking.Kind kind, long amount, Instant from, Instant until, String bucket)
      throws IOException {
    Instant start = Collections.max(List.of(from.truncatedTo(ChronoUnit.MILLIS), now));
    Instant end = until.truncatedTo(ChronoUnit.MILLIS);
    if (amount < 1 || !end.isAfter(start) || end.isAfter(now.plus(Duration.ofDays(100_000)))) {
      throw new StoreException.Invalid(
          "book more than nothing, for a window that ends after it begins and has not passed");
    }
    List<Booking> others = claimAll();
    if (others.size() >= MAX_BOOKINGS) {
      throw new StoreException.Refused("a store has at most " + MAX_BOOKINGS + " bookings");
    }
    String ticket = HexFormat.of().toHexDigits(snapshot.environment().random().get().nextLong());
    Booking booking =
        kind == Booking.Kind.SPACE
            ? admitSpace(new Booking(ticket, kind, amount, start, end, bucket, 0L), others)
            : admitRate(new Booking(ticket, kind, amount, start, end, null, null), others);
    keyspace.put(ticket, booking.encode());
    return booking;
  }

  /** Removes the booking with this ticket, and returns it. The caller commits. */
  public Booking release(String ticket) throws IOException {
    Booking booking =
        claimAll().stream()
            .filter(each -> each.ticket().equalsIgnoreCase(ticket))
            .findAny()
            .orElseThrow(
                () ->
                    new StoreException.NotFound(
                        "no booking has that ticket; see 'coreraid reserve ls'"));
    keyspace.remove(booking.ticket());
    return booking;
  }

  /**
   * Records the nodes' capacity. Existing bookings stay, with a warning if they exceed it. The
   * caller commits.
   */
  public void setCapacity(Capacity capacity) throws IOException {
    capacity.save(snapshot.catalog());
    if (peak(claimAll(), capacity, now, Instant.MAX) > BOOKABLE + 1e-9) {
      snapshot
          .environment()
          .warnings()
          .accept("more is booked than this capacity covers; see 'coreraid reserve ls'");
    }
  }

  /** The space that is neither used nor booked. */
  public long spaceLeft() throws IOException {
    return Math.max(0, UsableSpace.free(snapshot) - held(all(), ""));
  }

  /**
   * Throws if the free space no longer covers what other buckets have booked. Call it after writing
   * a bucket's new bytes and before committing them.
   */
  public void requireSpaceFor(String bucket) throws IOException {
    long held = held(all(), bucket);
    if (held > 0 && UsableSpace.free(snapshot) < held) {
      throw new StoreException.Refused(
          "the store is full, but for "
              + Sizes.format(held)
              + " that other buckets have booked; see 'coreraid reserve ls'");
    }
  }

  /**
   * Admits a booking of space. Written bytes outlast the window, so the space is held from now on,
   * and even bookings whose windows do not overlap cannot share it.
   */
  private Booking admitSpace(Booking wanted, List<Booking> others) throws IOException {
    long left = spaceLeft();
    if (wanted.amount() > left) {
      throw new StoreException.Refused(
          "cannot book " + Sizes.format(wanted.amount()) + "; " + Sizes.format(left) + " is left");
    }
    String bucket = requireNonNull(wanted.bucket());
    long level = used(bucket) + unused(others, bucket) + wanted.amount();
    return new Booking(
        wanted.ticket(),
        wanted.kind(),
        wanted.amount(),
        wanted.from(),
        wanted.until(),
        bucket,
        level);
  }

  private Booking admitRate(Booking wanted, List<Booking> others) throws IOException {
    Capacity capacity =
        Capacity.find(snapshot.catalog())
            .orElseThrow(
                () ->
                    new StoreException.Refused(
                        "the nodes' capacity is not known; run 'coreraid reserve capacity"
                            + " --measure'"));
    double left = Math.max(0, BOOKABLE - peak(others, capacity, wanted.from(), wanted.until()));
    double share = wanted.share(capacity, snapshot.catalog().settings().shape());
    if (share > left + 1e-9) {
      long rate = (long) (wanted.amount() * (left + 1e-12) / share);
      throw new StoreException.Refused(
          "cannot book "
              + Sizes.format(wanted.amount())
              + "/s to "
              + wanted.kind()
              + "; "
              + Sizes.format(rate)
              + "/s ("
              + rate
              + " bytes) is left throughout that window");
    }
    return wanted;
  }

  /**
   * The highest fraction of the nodes' time that is booked at any moment of a window. The load
   * rises only where a booking begins, so only those moments and {@code from} are checked.
   */
  private double peak(List<Booking> bookings, Capacity capacity, Instant from, Instant until) {
    Shape shape = snapshot.catalog().settings().shape();
    return Stream.concat(
            Stream.of(from),
            bookings.stream()
                .map(Booking::from)
                .filter(time -> time.isAfter(from) && time.isBefore(until)))
        .mapToDouble(
            time ->
                bookings.stream()
                    .filter(booking -> booking.covers(time))
                    .mapToDouble(booking -> booking.share(capacity, shape))
                    .sum())
        .max()
        .orElse(0);
  }

  private long held(List<Booking> bookings, String except) throws IOException {
    long held = 0;
    for (String bucket :
        bookings.stream().map(Booking::bucket).filter(Objects::nonNull).distinct().toList()) {
      held += bucket.equals(except) ? 0 : unused(bookings, bucket);
    }
    return held;
  }

  private long unused(List<Booking> bookings, String bucket) throws IOException {
    long level = 0;
    long booked = 0;
    for (Booking booking : bookings) {
      if (bucket.equals(booking.bucket())) {
        level = Math.max(level, requireNonNull(booking.level()));
        booked += booking.amount();
      }
    }
    return Math.max(0, Math.min(booked, level - used(bucket)));
  }

  private long used(String bucket) throws IOException {
    return snapshot.catalog().secondaryIndex().bytesIn(bucket)
        + new VersionIndex(snapshot.catalog(), bucket).formerBytes();
  }

  /**
   * Claims the right to change the bookings, deletes the expired bookings, and returns the rest.
   */
  private List<Booking> claimAll() throws IOException {
    Capacity.claim(snapshot.catalog());
    keyspace.all(Booking::read).stream()
        .filter(booking -> !booking.until().isAfter(now))
        .forEach(booking -> keyspace.remove(booking.ticket()));
    return all();
  }
}
