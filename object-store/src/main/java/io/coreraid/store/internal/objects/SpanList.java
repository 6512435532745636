package io.coreraid.store.internal.objects;

import io.coreraid.store.internal.catalog.Span;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The ascending spans of an object that is being changed. The list is copied only once a span
 * changes, so an overwrite in place costs the same in an object of any size.
 */
final class SpanList {
  private List<Span> spans;
  private boolean copied;

  SpanList(List<Span> spans) {
    this.spans = spans;
  }

  /** The last span that starts at or before an offset. */
  @Nullable Span floor(long offset) {
    int index = firstAfter(offset) - 1;
    return index < 0 ? null : spans.get(index);
  }

  /** Where the first span after an offset starts; {@link Long#MAX_VALUE} if there is none. */
  long nextStart(long offset) {
    int index = firstAfter(offset);
    return index < spans.size() ? spans.get(index).offset() : Long.MAX_VALUE;
  }

  /** Adds a span, in place of any that starts at the same offset. */
  void put(Span span) {
    int index = firstAfter(span.offset());
    if (index > 0 && spans.get(index - 1).offset() == span.offset()) {
      if (!spans.get(index - 1).equals(span)) {
        mutable().set(index - 1, span);
      }
    } else {
      mutable().add(index, span);
    }
  }

  /** Cuts away the bytes between two offsets. */
  void remove(long from, long to) {
    List<Span> touched = mutable().subList(Math.max(0, firstAfter(from) - 1), firstAfter(to - 1));
    List<Span> rest = new ArrayList<>(Span.within(touched, 0, from));
    rest.addAll(Span.within(touched, to, Long.MAX_VALUE));
    touched.clear();
    touched.addAll(rest);
  }

  List<Span> toList() {
    return List.copyOf(spans);
  }

  private int firstAfter(long offset) {
    int low = 0;
    for (int high = spans.size(); low < high; ) {
      int middle = (low + high) >>> 1;
      if (spans.get(middle).offset() <= offset) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  }

  private List<Span> mutable() {
    if (!copied) {
      spans = new ArrayList<>(spans);
      copied = true;
    }
    return spans;
  }
}
