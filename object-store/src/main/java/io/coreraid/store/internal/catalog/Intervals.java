package io.coreraid.store.internal.catalog;

import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * A set of byte offsets in an object, as ascending intervals that are not empty and do not overlap.
 */
public record Intervals(List<Interval> all) {
  public static final Intervals NONE = new Intervals(List.of());

  /** The offsets from {@code from} up to but not including {@code to}. */
  public record Interval(long from, long to) {}

  public Intervals {
    all = List.copyOf(all);
  }

  /**
   * The positions below {@code size} that are in none of the given intervals, which may overlap.
   */
  public static Intervals outside(Collection<Interval> others, long size) {
    List<Interval> gaps = new ArrayList<>();
    long at = 0;
    for (Interval other :
        others.stream().sorted(Comparator.comparingLong(Interval::from)).toList()) {
      add(gaps, at, Math.min(size, other.from));
      at = Math.max(at, other.to);
    }
    add(gaps, at, size);
    return new Intervals(gaps);
  }

  public static Intervals of(long from, long to) {
    return from < to ? new Intervals(List.of(new Interval(from, to))) : NONE;
  }

  /** The offsets in any of the intervals, which may overlap and come in any order. */
  public static Intervals union(Stream<Interval> intervals) {
    List<Interval> merged = new ArrayList<>();
    long from = 0;
    long to = 0;
    for (Interval next : intervals.sorted(Comparator.comparingLong(Interval::from)).toList()) {
      if (next.from > to) {
        add(merged, from, to);
        from = next.from;
      }
      to = Math.max(to, next.to);
    }
    add(merged, from, to);
    return new Intervals(merged);
  }

  public static Intervals coveredBy(List<Span> spans) {
    return union(spans.stream().map(Span::interval));
  }

  public boolean isEmpty() {
    return all.isEmpty();
  }

  public long bytes() {
    long bytes = 0;
    for (Interval interval : all) {
      bytes += interval.to - interval.from;
    }
    return bytes;
  }

  /** Whether intervals from outside the process are well formed, and end by {@code size}. */
  public boolean fitIn(long size) {
    long at = 0;
    for (Interval interval : all) {
      if (interval.from < at || interval.to <= interval.from) {
        return false;
      }
      at = interval.to;
    }
    return at <= size;
  }

  public Intervals plus(Intervals other) {
    return union(Stream.concat(all.stream(), other.all.stream()));
  }

  public Intervals minus(Intervals other) {
    return intersect(outside(other.all, Long.MAX_VALUE));
  }

  /** Every whole {@code unit} that these touch. The last unit ends at {@code size}. */
  public Intervals widened(long unit, long size) {
    return union(
        all.stream()
            .map(
                each ->
                    new Interval(
                        each.from / unit * unit,
                        Math.min(size, (each.to + unit - 1) / unit * unit))));
  }

  /** Every whole {@code unit} that these cover. The last unit ends at {@code size}. */
  public Intervals narrowed(long unit, long size) {
    return outside(outside(all, size).widened(unit, size).all, size);
  }

  /** At most {@code count} intervals that cover these, made by filling the shortest gaps. */
  public Intervals coarsened(int count) {
    if (all.size() <= count) {
      return this;
    }
    return union(
        Stream.concat(
            all.stream(),
            IntStream.range(1, all.size())
                .mapToObj(i -> new Interval(all.get(i - 1).to, all.get(i).from))
                .sorted(Comparator.comparingLong(gap -> gap.to - gap.from))
                .limit((long) all.size() - count)));
  }

  public Intervals intersect(Intervals other) {
    List<Interval> both = new ArrayList<>();
    for (int i = 0, j = 0; i < all.size() && j < other.all.size(); ) {
      Interval a = all.get(i);
      Interval b = other.all.get(j);
      add(both, Math.max(a.from, b.from), Math.min(a.to, b.to));
      if (a.to < b.to) {
        i++;
      } else {
        j++;
      }
    }
    return new Intervals(both);
  }

  /** The parts of some ascending spans that lie in these positions. */
  public List<Span> cut(List<Span> spans) {
    return all.stream()
        .flatMap(interval -> Span.within(spans, interval.from, interval.to).stream())
        .toList();
  }

  /**
   * Takes the spans of these intervals' bytes packed end to end, and moves them to their offsets.
   */
  public List<Span> spread(List<Span> packed) {
    List<Span> spans = new ArrayList<>();
    long taken = 0;
    for (Interval each : all) {
      for (Span span : Span.slice(packed, taken, each.to - each.from)) {
        spans.add(span.shift(each.from));
      }
      taken += each.to - each.from;
    }
    return spans;
  }

  private static void add(List<Interval> list, long from, long to) {
    if (from < to) {
      list.add(new Interval(from, to));
    }
  }
}
