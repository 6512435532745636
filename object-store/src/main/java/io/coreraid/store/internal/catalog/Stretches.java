package io.coreraid.store.internal.catalog;

import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;

/** Some positions in an object, as ascending stretches that are not empty and do not overlap. */
public record Stretches(List<Stretch> all) {
  public static final Stretches NONE = new Stretches(List.of());

  /** From one offset up to another. */
  public record Stretch(long from, long to) {}

  public Stretches {
    all = List.copyOf(all);
  }

  /** The positions below {@code size} that are in none of some stretches, which may overlap. */
  public static Stretches outside(Collection<Stretch> others, long size) {
    List<Stretch> gaps = new ArrayList<>();
    long at = 0;
    for (Stretch other : others.stream().sorted(Comparator.comparingLong(Stretch::from)).toList()) {
      add(gaps, at, Math.min(size, other.from));
      at = Math.max(at, other.to);
    }
    add(gaps, at, size);
    return new Stretches(gaps);
  }

  public boolean isEmpty() {
    return all.isEmpty();
  }

  public Stretches intersect(Stretches other) {
    List<Stretch> both = new ArrayList<>();
    for (int i = 0, j = 0; i < all.size() && j < other.all.size(); ) {
      Stretch a = all.get(i);
      Stretch b = other.all.get(j);
      add(both, Math.max(a.from, b.from), Math.min(a.to, b.to));
      if (a.to < b.to) {
        i++;
      } else {
        j++;
      }
    }
    return new Stretches(both);
  }

  /** The parts of some ascending spans that lie in these positions. */
  public List<Span> cut(List<Span> spans) {
    return all.stream()
        .flatMap(stretch -> Span.within(spans, stretch.from, stretch.to).stream())
        .toList();
  }

  private static void add(List<Stretch> list, long from, long to) {
    if (from < to) {
      list.add(new Stretch(from, to));
    }
  }
}
