package io.coreraid.blocks.internal.io;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;

/**
 * Locks on ranges of a file, which hold between threads as they do between processes, and die with
 * their process. POSIX drops all of a process's locks when it closes any descriptor of the file, so
 * one channel for each file is shared here and closed with its last lock.
 */
public final class LockFile {
  private static final Map<Path, LockFile> OPEN = new HashMap<>();

  private final Path path;
  private final FileChannel channel;

  /** Each lock, with the number of its holders in this process. */
  private final Map<FileLock, Integer> holders = new HashMap<>();

  /** A held lock. Close it exactly once to release it. */
  public interface Held extends AutoCloseable {
    @Override
    void close();
  }

  private LockFile(Path path) throws IOException {
    this.path = path;
    channel =
        FileChannel.open(
            path, StandardOpenOption.CREATE, StandardOpenOption.READ, StandardOpenOption.WRITE);
  }

  /**
   * Takes the lock without waiting; empty if a conflicting lock is held. The ranges of shared locks
   * on one file must be equal or disjoint.
   */
  public static Optional<Held> tryLock(Path file, long position, long size, boolean shared)
      throws IOException {
    Path path =
        requireNonNull(file.toAbsolutePath().getParent()).toRealPath().resolve(file.getFileName());
    synchronized (OPEN) {
      LockFile lockFile = OPEN.get(path);
      if (lockFile == null) {
        lockFile = new LockFile(path);
        OPEN.put(path, lockFile);
      }
      try {
        return lockFile.acquire(position, size, shared);
      } finally {
        lockFile.closeIfIdle();
      }
    }
  }

  private Optional<Held> acquire(long position, long size, boolean shared) throws IOException {
    FileLock held =
        holders.keySet().stream()
            .filter(lock -> lock.overlaps(position, size))
            .findAny()
            .orElse(null);
    if (held != null && !(shared && held.isShared())) {
      return Optional.empty();
    }
    FileLock lock = held != null ? held : channel.tryLock(position, size, shared);
    if (lock == null) {
      return Optional.empty();
    }
    holders.merge(lock, 1, Integer::sum);
    return Optional.of(() -> release(lock));
  }

  private void release(FileLock lock) {
    synchronized (OPEN) {
      try {
        if (holders.computeIfPresent(lock, (key, count) -> count == 1 ? null : count - 1) == null) {
          lock.release();
          closeIfIdle();
        }
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
  }

  private void closeIfIdle() throws IOException {
    if (holders.isEmpty()) {
      OPEN.remove(path, this);
      channel.close();
    }
  }
}
