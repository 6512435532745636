package io.coreraid.cli.internal.console;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.health.Health;

/** The exit codes that scripts rely on. */
public final class ExitCodes {
  public static final int DONE = 0;
  public static final int FAILED = 1;
  public static final int USAGE = 2;
  public static final int NOT_FOUND = 3;
  static final int DAMAGED = 4;
  public static final int DATA_LOST = 5;
  public static final int BUSY = 6;

  private ExitCodes() {}

  public static int of(Health health) {
    return switch (health) {
      case HEALTHY -> DONE;
      case DEGRADED -> DAMAGED;
      case DATA_LOST -> DATA_LOST;
    };
  }

  public static int of(Exception failure) {
    if (failure instanceof StoreException.Invalid) {
      return USAGE;
    }
    if (failure instanceof StoreException.NotFound) {
      return NOT_FOUND;
    }
    if (failure instanceof StoreException.DataLoss) {
      return DATA_LOST;
    }
    return failure instanceof StoreException.Busy ? BUSY : FAILED;
  }
}
