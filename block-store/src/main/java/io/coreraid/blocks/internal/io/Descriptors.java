package io.coreraid.blocks.internal.io;

import com.sun.management.UnixOperatingSystemMXBean;
import java.lang.management.ManagementFactory;

/** The process's limit on open files, which its users share out so that they do not meet it. */
public final class Descriptors {
  private static final long LIMIT = readLimit();

  private Descriptors() {}

  /** The limit divided by a number, but at least 1 and at most {@code wanted}. */
  public static int share(int divisor, int wanted) {
    return (int) Math.max(1, Math.min(wanted, LIMIT / divisor));
  }

  private static long readLimit() {
    return ManagementFactory.getOperatingSystemMXBean() instanceof UnixOperatingSystemMXBean unix
        ? unix.getMaxFileDescriptorCount()
        : Long.MAX_VALUE;
  }
}
