package io.coreraid.store.internal.env;

import io.coreraid.blocks.internal.io.LockFile;
import io.coreraid.blocks.internal.io.Pipeline;
import java.io.IOException;
import java.util.Optional;

/**
 * The locks in a store's directory, which hold across processes. There is one writer. A reader
 * <b>pins</b> its commit, which keeps the garbage of later commits from being deleted: it holds a
 * shared lock on the byte of a file whose position is that commit's sequence number.
 */
public final class StoreLocks {
  private StoreLocks() {}

  public static LockFile.Held lockWriter(StoreDirectory directory, LockWait wait)
      throws IOException {
    return wait.acquire(() -> LockFile.tryLock(directory.writerLock(), 0, 1, false));
  }

  /** Runs work while holding the writer's lock and keeping out every reader. */
  public static <T> T exclusively(
      StoreDirectory directory, Environment environment, Pipeline.Task<T> work) throws IOException {
    LockWait wait = new LockWait(environment.lockWait());
    LockFile.Held writer = lockWriter(directory, wait);
    try (writer) {
      LockFile.Held readers = wait.acquire(() -> excludeBefore(directory, Long.MAX_VALUE));
      try (readers) {
        return work.run();
      }
    }
  }

  /**
   * Pins commit {@code sequence} until the lock is closed. Sequence 0 keeps all garbage from being
   * deleted.
   */
  public static LockFile.Held pin(StoreDirectory directory, long sequence, LockWait wait)
      throws IOException {
    return wait.acquire(() -> LockFile.tryLock(directory.readerLock(), sequence, 1, true));
  }

  /**
   * Takes a lock that keeps readers from pinning any commit before {@code sequence}. Empty if a
   * reader has such a pin now.
   */
  public static Optional<LockFile.Held> excludeBefore(StoreDirectory directory, long sequence)
      throws IOException {
    return LockFile.tryLock(directory.readerLock(), 0, Math.max(1, sequence), false);
  }
}
