package io.coreraid.store.internal.catalog;

import org.jspecify.annotations.Nullable;

/** One end of a range of values. */
public record Bound(AttributeValue value, boolean inclusive) {
  /**
   * Whether a value satisfies this bound. {@code side} is 1 for a lower bound and -1 for an upper.
   */
  public boolean admits(AttributeValue other, int side) {
    int order = side * other.compareTo(value);
    return order > 0 || (order == 0 && inclusive);
  }

  public static @Nullable Bound tighter(@Nullable Bound a, @Nullable Bound b, int side) {
    return a == null ? b : b != null && a.admits(b.value, side) ? b : a;
  }
}
