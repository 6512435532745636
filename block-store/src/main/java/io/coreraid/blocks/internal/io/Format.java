package io.coreraid.blocks.internal.io;

import io.coreraid.error.StoreException;

/** The version of everything that a store keeps on disk. */
public final class Format {
  public static final int VERSION = 1;

  private Format() {}

  /** Refuses a version that this release cannot read. Check the checksum first. */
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
