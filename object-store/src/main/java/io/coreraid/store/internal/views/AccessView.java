package io.coreraid.store.internal.views;

import io.coreraid.error.StoreException;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;

/**
 * A client's declared access pattern. {@code SCAN} and {@code RANDOM} affect only reads; {@code
 * LOG} and {@code IN_PLACE} affect only writes.
 */
public enum AccessView {
  DEFAULT,
  /** Reads far ahead, also into the next objects of a pack. */
  SCAN,
  /** Reads only what is asked. */
  RANDOM,
  /** Adds parity differences without reading the old parity, and folds later. */
  LOG,
  /** Folds each update at once. */
  IN_PLACE;

  public static AccessView named(String name) throws StoreException {
    return Stream.of(values())
        .filter(view -> view.toString().equalsIgnoreCase(name.strip()))
        .findAny()
        .orElseThrow(
            () ->
                new StoreException.Invalid(
                    "there is no view '" + name + "'; the views are " + List.of(values())));
  }

  /** Returns this view, or {@code other} if this is {@code DEFAULT}. */
  public AccessView or(AccessView other) {
    return this == DEFAULT ? other : this;
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT).replace('_', '-');
  }
}
