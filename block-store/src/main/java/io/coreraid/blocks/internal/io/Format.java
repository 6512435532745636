package io.coreraid.blocks.internal.io;

import io.coreraid.error.StoreException;

/** The version of everything that a store keeps on disk. */
public final class Format {
  public static final int VERSION = 1;

  private Format() {}

  /**
   * Refuses a format version that this release cannot read. Verify the record's checksum first, so
   * that corruption is not reported as a newer format.
   */
  public static void require(long version, String what) throws StoreException {
    if (version != VERSION) {
      throw new StoreException.Refused(
          what
              + " has format "
              + version
              + ", and this coreraid reads format "
              + VERSION
              + "; use a newer release");
    }
  }
}
