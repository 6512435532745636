package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.group.NodeFailure;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.LockFile;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.ConcurrencyControl;
import io.coreraid.store.internal.catalog.Database;
import io.coreraid.store.internal.catalog.Index;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.env.LockWait;
import io.coreraid.store.internal.env.StoreLocks;
import io.coreraid.store.internal.nodes.Fenced;
import io.coreraid.store.internal.nodes.NodeProviders;
import io.coreraid.store.internal.nodes.NodeSet;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.FileSystemException;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import org.jspecify.annotations.Nullable;

/**
 * Holds a store's writer lock for as long as a service runs, and lets its transactions run
 * concurrently, each on a snapshot. A change to the set of usable nodes waits for the running
 * transactions, runs alone, and starts a new {@link WriterTerm}. Thread-safe.
 */
public final class SharedWriter implements Closeable {
  /** Bounds the memory of the slices that are being coded. */
  private static final int MAX_TRANSACTIONS = 16;

  private static final int TRIES_AFTER_DISK_FAILURE = 5;

  /** How many calls of {@link #poll} pass before nodes that took no writes are tried again. */
  private static final int RETRY_TICKS = 60;

  /** How long one call of {@link #poll} goes on collecting garbage. */
  private static final long TIDY_NANOS = 1_000_000_000;

  private final Engine engine;
  private final LockFile.Held directoryLock;
  private final ConnectionPool connections;
  private final ClaimTable claims = new ClaimTable();
  private final ReentrantReadWriteLock termLock = new ReentrantReadWriteLock(true);
  private final Semaphore ordinaryPermits = new Semaphore(MAX_TRANSACTIONS, true);
  private final Semaphore bookedPermits = new Semaphore(MAX_TRANSACTIONS / 4, true);
  private final Set<Integer> leaving = ConcurrentHashMap.newKeySet();
  private final Map<Integer, NodeFailure> excluded = new ConcurrentHashMap<>();
  private volatile @Nullable WriterTerm term;
  private volatile NodeSet nodes;
  private volatile long sequence;
  private volatile @Nullable Fenced fenced;
  private volatile boolean closed;
  private int ticks;

  private SharedWriter(Engine engine, LockFile.Held directoryLock, NodeSet nodes) {
    this.engine = engine;
    connections = new ConnectionPool(engine.directory().catalog());
    this.directoryLock = directoryLock;
    this.nodes = nodes;
  }

  /** Takes the store's writer lock. With too few nodes for changes, it still serves reads. */
  public static SharedWriter open(Engine engine) throws IOException {
    NodeSet nodes = engine.query(Snapshot::nodes);
    SharedWriter writer =
        new SharedWriter(
            engine,
            StoreLocks.lockWriter(
                engine.directory(), new LockWait(engine.environment().lockWait())),
            nodes);
    return Failures.closingOnFailure(
        writer,
        () -> {
          try {
            writer.reopen();
          } catch (StoreException.Refused | StoreException.DiskFailure e) {
            engine.environment().warnings().accept("only reads will work: " + e.getMessage());
          }
          return writer;
        });
  }

  /** An engine whose operations go through this writer. */
  public Engine engine() {
    return new Engine(engine.directory(), engine.environment(), this);
  }

  public NodeSet nodes() {
    return nodes;
  }

  /** The nodes that take new extents; empty while too few nodes are online for a change. */
  public Set<Integer> writableNodes() {
    WriterTerm current = term;
    return current == null ? Set.of() : current.writableNodes();
  }

  /** Whether some change is waiting for another to end. */
  public boolean isContended() {
    return termLock.hasQueuedThreads() || claims.anyoneWaits();
  }

  Set<Integer> leaving() {
    return leaving;
  }

  /**
   * Notices nodes that have come or gone, and collects garbage. Call it periodically, from one
   * thread.
   */
  public void poll() throws IOException {
    WriterTerm current = term;
    boolean lacking = current == null || !current.writableNodes().equals(nodes.online().keySet());
    if (!findNodes().members().equals(nodes.members()) || (lacking && ++ticks % RETRY_TICKS == 0)) {
      excluded.clear();
      reopen();
    } else if (current != null && current.hasLostANode()) {
      reopen();
    }
    long deadline = System.nanoTime() + TIDY_NANOS;
    for (boolean more = true; more && System.nanoTime() - deadline < 0; ) {
      termLock.readLock().lock();
      try {
        current = term;
        more = current != null && current.tidyUpOneBatch();
      } finally {
        termLock.readLock().unlock();
      }
    }
  }

  Snapshot openSnapshot(Environment environment, @Nullable ConcurrencyControl concurrency)
      throws IOException {
    Fenced outdated = fenced;
    if (outdated != null) {
      throw new StoreException.Refused(Failures.describe(outdated));
    }
    // The snapshot's commit is no older than the one pinned here, so the pin protects its extents.
    LockFile.Held pin =
        StoreLocks.pin(engine.directory(), sequence, new LockWait(environment.lockWait()));
    Database database = Failures.closingOnFailure(pin::close, connections::borrow);
    Closeable giveBack =
        () -> {
          try (pin) {
            connections.giveBack(database);
          }
        };
    return Failures.closingOnFailure(
        giveBack,
        () -> {
          database.beginReading();
          Catalog catalog = new Catalog(new Index(database), concurrency);
          return new Snapshot(engine.directory(), environment, database, catalog, nodes, giveBack);
        });
  }

  /**
   * Runs work in a transaction, and runs it again after a conflict with a concurrent transaction. A
   * disk failure before the commit is also retried, a limited number of times.
   */
  <T> T change(Environment environment, Transaction.Work<T> work) throws IOException {
    ClaimTable.Owner owner = claims.new Owner();
    Semaphore permits = environment.meter().isBooked() ? bookedPermits : ordinaryPermits;
    Set<Integer> failedOnce = new HashSet<>();
    for (int failures = 0; ; ) {
      TransactionAttempt attempt = null;
      owner.awaitWanted();
      permits.acquireUninterruptibly();
      WriterTerm used = null;
      try {
        used = enter();
        owner.begin();
        attempt = new TransactionAttempt(used, owner);
        try (Transaction transaction =
            new Transaction(openSnapshot(environment, attempt), attempt, leaving, List.of())) {
          return work.run(transaction);
        }
      } catch (ClaimTable.Conflict conflict) {
        continue;
      } catch (StoreException.DiskFailure | FileSystemException e) {
        if (attempt == null || attempt.wasSent() || ++failures == TRIES_AFTER_DISK_FAILURE) {
          throw e;
        }
        // A node that fails a second time, after the store was reopened, gets no more new extents.
        if (e.getCause() instanceof NodeFailure cause && !failedOnce.add(cause.node())) {
          excluded.put(cause.node(), cause);
        }
      } finally {
        owner.release(attempt != null && attempt.wasSent());
        permits.release();
        if (used != null) {
          termLock.readLock().unlock();
        }
      }
      renew(used);
    }
  }

  /** Runs work as the only transaction, which may commit many times. */
  <T> T alone(Environment environment, boolean needsMajority, Transaction.Work<T> work)
      throws IOException {
    termLock.writeLock().lock();
    try {
      endTerm();
      try (Transaction transaction =
          new Engine(engine.directory(), environment).beginHoldingDirectory(needsMajority)) {
        return work.run(transaction);
      } finally {
        try {
          beginTerm();
        } catch (IOException e) {
          environment.warnings().accept("changes cannot go on yet: " + Failures.describe(e));
        }
      }
    } finally {
      termLock.writeLock().unlock();
    }
  }

  /** Waits for the running transactions, looks for the nodes again, and settles the store. */
  public void reopen() throws IOException {
    termLock.writeLock().lock();
    try {
      endTerm();
      beginTerm();
    } finally {
      termLock.writeLock().unlock();
    }
  }

  /** Reopens the store, unless another thread has already replaced the {@code failed} term. */
  private void renew(@Nullable WriterTerm failed) throws IOException {
    termLock.writeLock().lock();
    try {
      if (term == failed) {
        reopen();
      }
    } finally {
      termLock.writeLock().unlock();
    }
  }

  /** Returns a usable term, with the gate held for reading. The caller must unlock the gate. */
  @SuppressWarnings("LockNotBeforeTry") // The caller unlocks.
  private WriterTerm enter() throws IOException {
    while (true) {
      termLock.readLock().lock();
      WriterTerm current = term;
      if (current != null && !current.isBroken()) {
        return current;
      }
      termLock.readLock().unlock();
      renew(current);
    }
  }

  private void beginTerm() throws IOException {
    requireOpen();
    try {
      Transaction writer = engine.beginHoldingDirectory(true);
      WriterTerm begun =
          Failures.closingOnFailure(
              writer, () -> new WriterTerm(writer, excluded, last -> sequence = last));
      nodes = begun.nodes();
      term = begun;
    } catch (IOException e) {
      nodes = findNodes();
      throw e;
    }
  }

  private void endTerm() throws IOException {
    requireOpen();
    WriterTerm ending = term;
    term = null;
    if (ending != null) {
      ending.close();
    }
  }

  private void requireOpen() throws StoreException {
    if (closed) {
      throw new StoreException.Busy("the service is stopping; try again when it is back");
    }
  }

  private NodeSet findNodes() throws IOException {
    try (Snapshot snapshot = openSnapshot(engine.environment(), null)) {
      return NodeProviders.open(engine.directory(), engine.environment()).find(snapshot.catalog());
    } catch (Fenced e) {
      fenced = e;
      throw e;
    }
  }

  /** Waits for the running transactions, ends the term cleanly, and releases the store's locks. */
  @Override
  public void close() throws IOException {
    termLock.writeLock().lock();
    try (directoryLock) {
      endTerm();
    } finally {
      closed = true;
      termLock.writeLock().unlock();
      connections.close();
    }
  }
}
