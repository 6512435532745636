package io.coreraid.cli;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.maintenance.Health;

/** The exit codes that scripts rely on. */
final class ExitCodes {
  static final int DONE = 0;
  static final int FAILED = 1;
  static final int USAGE = 2;
  static final int NOT_FOUND = 3;
  static final int DAMAGED = 4;
  static final int DATA_LOST = 5;
  static final int BUSY = 6;

  private ExitCodes() {}

  static int of(Health health) {
    return switch (health) {
      case HEALTHY -> DONE;
      case DEGRADED -> DAMAGED;
      case DATA_LOST -> DATA_LOST;
    };
  }

  static int of(Exception failure) {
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
