package io.coreraid.update.internal;

import java.util.Locale;

/** How parity is brought up to date. Every strategy results in the same parity. */
public enum Strategy {
  /** Whatever reads least, chosen for each range, row and column. */
  AUTO,
  /** Add the parity of the difference to the old parity. */
  DELTA,
  /** Compute parity afresh from the data of the row, and from the blocks of the column. */
  REENCODE,
  /**
   * Write the parity of the difference as a patch that is XORed on, without reading the old parity.
   */
  LOG;

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT);
  }
}
