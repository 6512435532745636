package io.coreraid.store.internal.catalog;

import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;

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

  public boolean isEmpty() {
    return all.isEmpty();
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

  private static void add(List<Interval> list, long from, long to) {
    if (from < to) {
      list.add(new Interval(from, to));
    }
  }
}
