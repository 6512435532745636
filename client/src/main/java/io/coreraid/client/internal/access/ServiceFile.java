package io.coreraid.client.internal.access;

import com.google.gson.JsonParseException;
import io.coreraid.blocks.internal.io.LockFile;
import io.coreraid.blocks.internal.node.PrivateFiles;
import io.coreraid.client.internal.protocol.Json;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.env.StoreDirectory;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Optional;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * The private file {@code service.json}, which tells local commands how to reach the service that
 * holds a store. The file is valid only while the service holds a lock on byte 1 of the writer's
 * lock file, so a file left by a crash is ignored.
 *
 * @param key an access key that is valid until the service stops
 * @param certificate the service's TLS certificate in Base64, or null without TLS
 */
public record ServiceFile(String url, AccessKey key, @Nullable String certificate) {
  private static final int LOCK_TRIES = 500;

  /** Reads the service file, or returns empty if no service holds the store now. */
  public static Optional<ServiceFile> find(StoreDirectory store) throws IOException {
    if (!Files.exists(file(store))) {
      return Optional.empty();
    }
    Optional<LockFile.Held> free = LockFile.tryLock(store.writerLock(), 1, 1, true);
    if (free.isPresent()) {
      free.get().close();
      return Optional.empty();
    }
    try {
      return Optional.of(Json.GSON.fromJson(Files.readString(file(store)), ServiceFile.class));
    } catch (NoSuchFileException stopping) {
      return Optional.empty();
    } catch (JsonParseException e) {
      throw new StoreException.Corrupt(file(store) + " is damaged; restart the service");
    }
  }

  /**
   * Writes the service file and takes the lock that makes it valid. Closing the result deletes the
   * file and releases the lock. The caller must be the store's writer.
   */
  public Closeable open(StoreDirectory store) throws IOException {
    PrivateFiles.write(file(store), Json.GSON.toJson(this));
    for (int tries = 0; tries < LOCK_TRIES; tries++) {
      LockFile.Held lock = LockFile.tryLock(store.writerLock(), 1, 1, false).orElse(null);
      if (lock != null) {
        return () -> {
          try (lock) {
            Files.deleteIfExists(file(store));
          }
        };
      }
      // A command holds the lock for an instant in find().
      LockSupport.parkNanos(10_000_000);
    }
    throw new StoreException.Busy("another process keeps " + store.writerLock() + " locked");
  }

  private static Path file(StoreDirectory store) {
    return store.path().resolve("service.json");
  }
}
