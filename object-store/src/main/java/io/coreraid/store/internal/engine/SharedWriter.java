package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.group.ExtentCache;
import io.coreraid.blocks.internal.group.NodeFailure;
import io.coreraid.blocks.internal.io.Descriptors;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.FairLock;
import io.coreraid.blocks.internal.io.LockFile;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.ConcurrencyControl;
import io.coreraid.store.internal.catalog.Database;
import io.coreraid.store.internal.catalog.Index;
import io.coreraid.store.internal.catalog.Settings;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.env.LockWait;
import io.coreraid.store.internal.env.StoreLocks;
import io.coreraid.store.internal.nodes.Fenced;
import io.coreraid.store.internal.nodes.NodeProviders;
import io.coreraid.store.internal.nodes.NodeSet;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.FileSystemException;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import java.util.concurrent.locks.LockSupport;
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

  private static final long LAST_COLLECT_NANOS = 10_000_000_000L;
  private static final long FOOTER_CACHE_BYTES = 32 << 20;

  /** Changes slow down once a log has filled this many segments that are still to be reclaimed. */
  private static final int FREE_BACKLOG_SEGMENTS = 16;

  /**
   * The pause before a change is this, times the square of the further segments, up to a second.
   */
  private static final long PACE_NANOS = 100_000;

  private final Engine engine;
  private volatile Settings settings;
  private final LockFile.Held directoryLock;
  private final ConnectionPool connections;
  private final ClaimTable claims = new ClaimTable();
  private final ExtentCache cache =
      new ExtentCache(
          Math.min(FOOTER_CACHE_BYTES, Runtime.getRuntime().maxMemory() / 16),
          Descriptors.share(16, 512));
  private final FairLock termLock = new FairLock();
  private final Semaphore ordinaryPermits = new Semaphore(MAX_TRANSACTIONS, true);
  private final Semaphore bookedPermits = new Semaphore(MAX_TRANSACTIONS / 4, true);
  private final Set<Integer> leaving = ConcurrentHashMap.newKeySet();
  private final Map<Integer, NodeFailure> excluded = new ConcurrentHashMap<>();

  /**
   * These would pass the settling of the next term, and end that one too by failing its cleanup.
   */
  private final Map<Integer, IOException> failedCleanup = new ConcurrentHashMap<>();

  private volatile @Nullable WriterTerm term;
  private volatile NodeSet nodes;

  private final WriterUpkeep upkeep = new WriterUpkeep(this);
  private volatile long sequenceBeforeTerm;
  private volatile @Nullable Fenced fenced;
  private volatile boolean closed;

  /** Why the last look for a cluster's nodes failed, if it did. */
  private volatile @Nullable IOException outage;

  /** The last term, until the store has been settled after it. Guarded by {@link #termLock}. */
  private @Nullable WriterTerm unsettled;

  private SharedWriter(
      Engine engine, LockFile.Held directoryLock, NodeSet nodes, Settings settings) {
    this.settings = settings;
    this.engine = engine;
    connections = new ConnectionPool(engine.directory().catalog());
    this.directoryLock = directoryLock;
    this.nodes = nodes;
  }

  /** Takes the store's writer lock. With too few nodes for changes, it still serves reads. */
  public static SharedWriter open(Engine engine) throws IOException {
    engine.requireStore();
    LockFile.Held lock =
        StoreLocks.lockWriter(engine.directory(), new LockWait(engine.environment().lockWait()));
    SharedWriter writer =
        Failures.closingOnFailure(
            lock::close,
            () ->
                engine.queryHoldingDirectory(
                    snapshot ->
                        new SharedWriter(
                            engine, lock, snapshot.nodes(), snapshot.catalog().settings())));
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
    return termLock.anyoneWaits() || claims.anyoneWaits();
  }

  /** Throws while the cluster is known to be out of reach, so that a change fails at once. */
  public void requireReachable() throws StoreException {
    IOException cause = outage;
    if (cause != null) {
      throw new StoreException.Busy(Failures.describe(cause));
    }
  }

  Settings settings() {
    return settings;
  }

  Set<Integer> leaving() {
    return leaving;
  }

  public WriterUpkeep upkeep() {
    return upkeep;
  }

  /** Null while too few nodes are online for a change. */
  @Nullable WriterTerm term() {
    return term;
  }

  ExtentCache cache() {
    return cache;
  }

  /** Whether the term is waiting to end. */
  boolean isTermEnding() {
    return termLock.anyoneWaits();
  }

  /** A commit that every new snapshot shows. */
  long sequence() {
    WriterTerm current = term;
    return current == null ? sequenceBeforeTerm : current.committer().head().sequence();
  }

  /** Like {@link #reopen}, and gives the nodes that failed to write extents another chance. */
  void reopenWithAllNodes() throws IOException {
    termLock.exclusively(
        () -> {
          endTerm();
          excluded.clear();
          failedCleanup.clear();
          beginTerm();
          return true;
        });
  }

  /** Runs work that keeps a term from ending; empty if the term has ended or is broken. */
  <T> Optional<T> during(@Nullable WriterTerm expected, Pipeline.Task<T> work) throws IOException {
    return termLock.sharing(
        () ->
            expected != null && term == expected && !expected.isBroken()
                ? Optional.of(work.run())
                : Optional.empty());
  }

  /** How long a change waits before it begins, so that reclaiming can catch up with the logs. */
  static long paceNanos(long backlogSegments) {
    long excess = Math.min(100, Math.max(0, backlogSegments - FREE_BACKLOG_SEGMENTS));
    return excess * excess * PACE_NANOS;
  }

  Snapshot openSnapshot(Environment environment, @Nullable ConcurrencyControl concurrency)
      throws IOException {
    Fenced outdated = fenced;
    if (outdated != null) {
      throw new StoreException.Refused(Failures.describe(outdated));
    }
    // The snapshot's commit is no older than the one pinned here, so the pin protects its extents.
    LockFile.Held pin =
        StoreLocks.pin(engine.directory(), sequence(), new LockWait(environment.lockWait()));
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
          return new Snapshot(
              engine.directory(), environment, database, catalog, nodes, cache, giveBack);
        });
  }

  /**
   * Runs work in a transaction, and runs it again after a conflict with a concurrent transaction. A
   * disk failure is also retried, a limited number of times, once the change is surely not
   * committed.
   */
  <T> T change(Environment environment, boolean paced, Transaction.Work<T> work)
      throws IOException {
    requireReachable();
    WriterTerm busy = term;
    LockSupport.parkNanos(
        paced && busy != null ? paceNanos(busy.committer().reclaimer().backlogSegments()) : 0);
    ClaimTable.Owner owner = claims.new Owner();
    Semaphore permits = environment.meter().isBooked() ? bookedPermits : ordinaryPermits;
    Set<Integer> failedOnce = new HashSet<>();
    for (int failures = 0; ; ) {
      owner.awaitWanted();
      permits.acquireUninterruptibly();
      WriterTerm used = term;
      TransactionAttempt attempt = used == null ? null : new TransactionAttempt(used, owner);
      IOException doubt = null;
      try {
        // The result is wrapped, since it may be null.
        Optional<List<T>> result =
            during(
                used,
                () -> {
                  owner.begin();
                  try (Transaction transaction =
                      new Transaction(
                          openSnapshot(environment, attempt), attempt, leaving, List.of())) {
                    return Collections.singletonList(work.run(transaction));
                  }
                });
        if (result.isPresent()) {
          return result.get().get(0);
        }
      } catch (ClaimTable.Conflict conflict) {
        continue;
      } catch (StoreException.DiskFailure | FileSystemException e) {
        if (attempt == null || attempt.hasCommitted() || ++failures == TRIES_AFTER_DISK_FAILURE) {
          throw e;
        }
        doubt = attempt.mayHaveCommitted() ? e : null;
        excludeAtSecondFailure(e, failedOnce);
      } finally {
        owner.release(attempt != null && attempt.mayHaveCommitted());
        permits.release();
      }
      renewForRetry(used, doubt);
    }
  }

  /** A node that fails a second time, after the store was reopened, gets no more new extents. */
  private void excludeAtSecondFailure(IOException failure, Set<Integer> failedOnce) {
    if (failure.getCause() instanceof NodeFailure cause && !failedOnce.add(cause.node())) {
      excluded.put(cause.node(), cause);
    }
  }

  /** Throws the failure of a commit in {@code doubt}, unless reopening the store outranks it. */
  private void renewForRetry(@Nullable WriterTerm failed, @Nullable IOException doubt)
      throws IOException {
    try {
      renew(failed);
    } catch (IOException e) {
      if (doubt == null) {
        throw e;
      }
      // A refusal would tell the caller that nothing has changed, which is not known.
      doubt.addSuppressed(e);
    }
    if (doubt != null && (failed == null || !failed.isOutranked())) {
      throw doubt;
    }
  }

  /** Runs work as the only transaction, which may commit many times. */
  <T> T alone(Environment environment, boolean needsMajority, Transaction.Work<T> work)
      throws IOException {
    return termLock.exclusively(
        () -> {
          endTerm();
          try (Transaction transaction =
              settle(new Engine(engine.directory(), environment), needsMajority)) {
            return work.run(transaction);
          } finally {
            try {
              beginTerm();
            } catch (IOException e) {
              environment.warnings().accept("changes cannot go on yet: " + Failures.describe(e));
            }
          }
        });
  }

  /** Waits for the running transactions, looks for the nodes again, and settles the store. */
  public void reopen() throws IOException {
    termLock.exclusively(this::replaceTerm);
  }

  /** Reopens the store, unless another thread has already replaced the {@code failed} term. */
  private void renew(@Nullable WriterTerm failed) throws IOException {
    if (term == failed || term == null) {
      termLock.exclusively(() -> (term == failed || term == null) && replaceTerm());
    }
  }

  private boolean replaceTerm() throws IOException {
    endTerm();
    beginTerm();
    return true;
  }

  private void beginTerm() throws IOException {
    requireOpen();
    try {
      Transaction writer = settle(engine, true);
      WriterTerm begun = Failures.closingOnFailure(writer, () -> new WriterTerm(writer, excluded));
      nodes = begun.nodes();
      settings = writer.catalog().settings();
      term = begun;
    } catch (IOException e) {
      failedCleanup.clear();
      nodes = findNodes();
      throw e;
    }
  }

  private Transaction settle(Engine through, boolean needsMajority) throws IOException {
    Transaction writer = through.beginHoldingDirectory(needsMajority, failedCleanup);
    if (unsettled != null) {
      unsettled.succeededBy((Committer) writer.commitTarget());
      unsettled = null;
    }
    return writer;
  }

  private void endTerm() throws IOException {
    requireOpen();
    cache.closeFiles();
    WriterTerm ending = term;
    sequenceBeforeTerm = sequence();
    term = null;
    if (ending != null) {
      unsettled = ending;
      failedCleanup.putAll(ending.committer().failedCleanup());
      ending.close();
    }
  }

  private void collectLastGarbage() throws IOException {
    WriterTerm last = term;
    if (last != null && !last.isBroken()) {
      last.committer()
          .collector()
          .collect(new WriterAccess.Alone(last.committer()), LAST_COLLECT_NANOS);
    }
  }

  private void requireOpen() throws StoreException {
    if (closed) {
      throw new StoreException.Busy("the service is stopping; try again when it is back");
    }
  }

  NodeSet findNodes() throws IOException {
    try (Snapshot snapshot = openSnapshot(engine.environment(), null)) {
      NodeSet found =
          NodeProviders.open(engine.directory(), engine.environment()).find(snapshot.catalog());
      outage = null;
      return found;
    } catch (Fenced e) {
      fenced = e;
      throw e;
    } catch (IOException e) {
      outage = nodes.isCluster() && fenced == null ? e : null;
      throw e;
    }
  }

  /** Waits for the running transactions, ends the term cleanly, and releases the store's locks. */
  @Override
  public void close() throws IOException {
    try (connections) {
      termLock.exclusively(
          () -> {
            if (!closed) {
              Closeable end = this::endTerm;
              try (directoryLock;
                  end) {
                collectLastGarbage();
              } finally {
                closed = true;
                cache.closeFiles();
              }
            }
            return true;
          });
    }
  }
}
