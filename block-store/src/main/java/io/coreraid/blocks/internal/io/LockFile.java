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
import org.jspecify.annotations.Nullable;

/**
 * Locks on ranges of a file, which hold between threads as they do between processes, and die with
 * their process. POSIX drops all of a process's locks when it closes any descriptor of the file, so
 * one channel for each file is shared here and closed with its last lock. A file on a disk that
 * hangs holds up no other file's locks.
 */
public final class LockFile {
  private static final Map<Path, LockFile> IN_USE = new HashMap<>();

  private final Path path;

  /** Each lock, with the number of its holders in this process. */
  private final Map<FileLock, Integer> holders = new HashMap<>();

  private @Nullable FileChannel channel;

  /** The holders, and the threads that are trying to be. Guarded by {@link #IN_USE}. */
  private int users;

  /** A held lock. Close it exactly once to release it. */
  public interface Held extends AutoCloseable {
    @Override
    void close();
  }

  private LockFile(Path path) {
    this.path = path;
  }

  /**
   * Takes the lock without waiting; empty if a conflicting lock is held. The ranges of shared locks
   * on one file must be equal or disjoint.
   */
  public static Optional<Held> tryLock(Path file, long position, long size, boolean shared)
      throws IOException {
    Path path =
        requireNonNull(file.toAbsolutePath().getParent()).toRealPath().resolve(file.getFileName());
    LockFile lockFile;
    synchronized (IN_USE) {
      lockFile = IN_USE.computeIfAbsent(path, LockFile::new);
      lockFile.users++;
    }
    Optional<Held> held = Optional.empty();
    try {
      held = lockFile.acquire(position, size, shared);
      return held;
    } finally {
      if (held.isEmpty()) {
        lockFile.leave();
      }
    }
  }

  private synchronized Optional<Held> acquire(long position, long size, boolean shared)
      throws IOException {
    if (channel == null) {
      channel =
          FileChannel.open(
              path, StandardOpenOption.CREATE, StandardOpenOption.READ, StandardOpenOption.WRITE);
    }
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

  private synchronized void release(FileLock lock) {
    try {
      if (holders.computeIfPresent(lock, (key, count) -> count == 1 ? null : count - 1) == null) {
        lock.release();
      }
      leave();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private synchronized void leave() throws IOException {
    FileChannel idle = holders.isEmpty() ? channel : null;
    try (idle) {
      channel = idle == null ? channel : null;
    } finally {
      synchronized (IN_USE) {
        if (--users == 0) {
          IN_USE.remove(path);
        }
      }
    }
  }
}
