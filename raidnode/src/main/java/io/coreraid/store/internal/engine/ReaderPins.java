package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.io.LockFile;
import java.io.IOException;
import java.util.Optional;

/**
 * Keeps garbage alive for the readers that may still need it, in any process. A reader holds a
 * shared lock on the byte of a file whose position is the sequence number that it reads.
 */
final class ReaderPins {
  private ReaderPins() {}

  /** Sequence 0 pins everything. */
  static LockFile.Held pin(StoreDirectory directory, long sequence, Patience patience)
      throws IOException {
    return patience.acquire(() -> LockFile.tryLock(directory.readerLock(), sequence, 1, true));
  }

  /** Keeps out every reader of a commit before this one, unless there is one now. */
  static Optional<LockFile.Held> excludeBefore(StoreDirectory directory, long sequence)
      throws IOException {
    return LockFile.tryLock(directory.readerLock(), 0, Math.max(1, sequence), false);
  }
}
