package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.store.internal.catalog.Database;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;

/** Keeps connections to the catalog open between uses. Thread-safe. */
final class ConnectionPool implements Closeable {
  private static final int MAX_IDLE_CONNECTIONS = 32;

  private final Path file;
  private final Deque<Database> idle = new ArrayDeque<>();
  private boolean closed;

  ConnectionPool(Path file) {
    this.file = file;
  }

  Database borrow() throws IOException {
    synchronized (idle) {
      if (!idle.isEmpty()) {
        return idle.pop();
      }
    }
    return Database.open(file);
  }

  void giveBack(Database database) throws IOException {
    Failures.closingOnFailure(
        database,
        () -> {
          database.endReading();
          return true;
        });
    synchronized (idle) {
      if (!closed && idle.size() < MAX_IDLE_CONNECTIONS) {
        idle.push(database);
        return;
      }
    }
    database.close();
  }

  /** Closes the idle connections. A borrowed connection is closed when it is given back. */
  @Override
  public void close() throws IOException {
    synchronized (idle) {
      closed = true;
      while (!idle.isEmpty()) {
        idle.pop().close();
      }
    }
  }
}
