package io.coreraid.store.internal.catalog;

import java.time.Instant;
import java.util.ArrayList;
import java.util.List;

/**
 * An object. A name that ends in a slash stands for a directory.
 *
 * @param mode POSIX permission bits, or {@link #NO_MODE}
 * @param spans ascending; bytes that no span covers are zeros
 */
public record ObjectEntry(String name, long size, Instant modified, int mode, List<Span> spans) {
  public static final int NO_MODE = 01000;

  public ObjectEntry {
    spans = List.copyOf(spans);
  }

  public boolean isDirectory() {
    return name.endsWith("/");
  }

  /** The parts of the spans that lie between two offsets. */
  public List<Span> spansWithin(long from, long to) {
    int low = 0;
    for (int high = spans.size(); low < high; ) {
      int middle = (low + high) >>> 1;
      if (spans.get(middle).end() <= from) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    List<Span> within = new ArrayList<>();
    for (int i = low; from < to && i < spans.size() && spans.get(i).offset() < to; i++) {
      within.add(spans.get(i).clip(from, to));
    }
    return within;
  }

  public ObjectEntry withSpans(List<Span> newSpans) {
    return new ObjectEntry(name, size, modified, mode, newSpans);
  }
}
