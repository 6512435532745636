package io.coreraid.store.internal.catalog;

import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.error.StoreException;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * An object version's place among the versions of its name. Times are microseconds since 1970.
 *
 * <p>Every stored byte has one owner. A former version owns the bytes that were replaced, and takes
 * the rest from the version that followed it, which may in turn take them from its own successor.
 *
 * @param created when the object was put; 0 if that is not known
 * @param begun when this version was made, which is unique among the versions of its name
 * @param ended when it was replaced; 0 for the latest. It is less than {@code begun} if that was
 *     taken from a clock that was ahead
 * @param numbered whether it was made while versioning was on
 * @param deletion whether it only marks that the object was deleted
 * @param older the version that takes bytes from this one
 * @param newer the version that this one takes the {@code shared} positions from
 */
public record Lineage(
    long created,
    long begun,
    long ended,
    boolean numbered,
    boolean deletion,
    @Nullable Link older,
    @Nullable Link newer,
    Intervals shared) {
  /** The id of a version that is not numbered, as in S3. */
  public static final String NO_ID = "null";

  static final Lineage UNKNOWN = fresh(0, 0, false, null);

  /** Names a version in the same bucket. */
  public record Link(String name, long begun) {}

  public static Lineage fresh(long created, long begun, boolean numbered, @Nullable Link older) {
    return new Lineage(created, begun, 0, numbered, false, older, null, Intervals.NONE);
  }

  public static long microsOf(Instant time) {
    return time.getEpochSecond() * 1_000_000 + time.getNano() / 1000;
  }

  public static Instant timeOf(long micros) {
    return Instant.EPOCH.plus(micros, ChronoUnit.MICROS);
  }

  public String id() {
    return numbered ? HexFormat.of().toHexDigits(begun) : NO_ID;
  }

  public boolean isLatest() {
    return ended == 0;
  }

  public Lineage asDeletion() {
    return new Lineage(created, begun, ended, numbered, true, older, newer, shared);
  }

  public Lineage endedAt(long time) {
    return new Lineage(created, begun, time, numbered, deletion, older, newer, shared);
  }

  public Lineage withOlder(@Nullable Link link) {
    return new Lineage(created, begun, ended, numbered, deletion, link, newer, shared);
  }

  public Lineage sharing(Intervals positions, @Nullable Link with) {
    return new Lineage(
        created,
        begun,
        ended,
        numbered,
        deletion,
        older,
        positions.isEmpty() ? null : with,
        positions);
  }

  void writeTo(WireWriter out) {
    out.number(begun).number(begun - created).number(ended);
    out.number(
        (numbered ? 1 : 0)
            | (deletion ? 2 : 0)
            | (older != null ? 4 : 0)
            | (newer != null ? 8 : 0));
    Stream.of(older, newer)
        .filter(Objects::nonNull)
        .forEach(link -> out.text(link.name).number(link.begun));
    out.number(shared.all().size());
    long end = 0;
    for (Intervals.Interval interval : shared.all()) {
      out.number(interval.from() - end).number(interval.to() - interval.from());
      end = interval.to();
    }
  }

  static Lineage read(WireReader in, long size) throws StoreException {
    long begun = in.number();
    long created = begun - in.number(begun);
    long ended = in.number();
    long flags = in.number(15);
    Link older = (flags & 4) == 0 ? null : new Link(in.text(), in.number());
    Link newer = (flags & 8) == 0 ? null : new Link(in.text(), in.number());
    List<Intervals.Interval> shared = new ArrayList<>();
    long end = 0;
    for (int count = in.count(); count > 0; count--) {
      long from = end + in.number(size - end);
      end = from + in.number(size - from);
      shared.add(new Intervals.Interval(from, end));
    }
    return new Lineage(
        created,
        begun,
        ended,
        (flags & 1) != 0,
        (flags & 2) != 0,
        older,
        newer,
        new Intervals(shared));
  }
}
