package io.coreraid.store.internal.env;

import io.coreraid.blocks.internal.io.LockFile;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.Optional;

/**
 * A timeout for polling on locks that another command holds. All the waits of one instance share
 * the limit.
 */
public final class LockWait {
  private static final long PAUSE_MILLIS = 10;

  private long pausesLeft;

  public LockWait(Duration limit) {
    pausesLeft = limit.toMillis() / PAUSE_MILLIS;
  }

  public LockFile.Held acquire(Pipeline.Task<Optional<LockFile.Held>> attempt) throws IOException {
    Optional<LockFile.Held> held = attempt.run();
    while (held.isEmpty()) {
      pause();
      held = attempt.run();
    }
    return held.get();
  }

  /** Throws {@link StoreException.Busy} once the time is up. */
  public void pause() throws IOException {
    if (pausesLeft-- <= 0) {
      throw new StoreException.Busy(
          "the store is busy with another command; try again when that has finished");
    }
    try {
      Thread.sleep(PAUSE_MILLIS);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException("interrupted while waiting for the store");
    }
  }
}
