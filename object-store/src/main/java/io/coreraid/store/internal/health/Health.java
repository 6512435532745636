package io.coreraid.store.internal.health;

import java.util.List;
import java.util.Locale;

/** The overall condition of a store. */
public enum Health {
  /** Every block is in place, as far as is known. */
  HEALTHY,
  /** Blocks or nodes are lost, and every object can still be read. */
  DEGRADED,
  /** Some objects cannot be read. */
  DATA_LOST;

  public static Health of(boolean damaged, List<String> unrecoverable) {
    if (!unrecoverable.isEmpty()) {
      return DATA_LOST;
    }
    return damaged ? DEGRADED : HEALTHY;
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT).replace('_', '-');
  }
}
