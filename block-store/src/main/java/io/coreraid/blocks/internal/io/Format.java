package io.coreraid.blocks.internal.io;

import io.coreraid.error.StoreException;

/** The version of everything that a store keeps on disk. */
public final class Format {
  /** The format that is written. Every earlier one is read. */
  public static final int VERSION = 2;

  private Format() {}

  /**
   * Returns a format version, or refuses one that this release cannot read. Verify the record's
   * checksum first, so that corruption is not reported as a newer format.
   */
  public static int require(long version, String what) throws StoreException {
    if (version < 1 || version > VERSION) {
      throw new StoreException.Refused(
          what
              + " has format "
              + version
              + ", and this coreraid reads formats up to "
              + VERSION
              + "; use a newer release");
    }
    return (int) version;
  }
}
