package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.LockFile;
import io.coreraid.blocks.internal.io.Shortage;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Database;
import io.coreraid.store.internal.catalog.Index;
import io.coreraid.store.internal.catalog.Settings;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.env.LockWait;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.env.StoreLocks;
import io.coreraid.store.internal.journal.Replay;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Opens snapshots and transactions on a store. It holds nothing open itself, and is thread-safe.
 *
 * @param shared the service's writer, if this process holds the store through one
 */
public record Engine(
    StoreDirectory directory, Environment environment, @Nullable SharedWriter shared)
    implements Snapshots {
  public Engine(StoreDirectory directory, Environment environment) {
    this(directory, environment, null);
  }

  /** An engine on the same store that reports warnings and block I/O to these listeners. */
  public Engine observedBy(Consumer<String> warnings, Meter meter) {
    return new Engine(directory, environment.observedBy(warnings, meter), shared);
  }

  /** A service knows them without a query. */
  public Settings settings() throws IOException {
    return shared != null ? shared.settings() : query(snapshot -> snapshot.catalog().settings());
  }

  @Override
  public <T> T query(Snapshot.Work<T> work) throws IOException {
    return Shortage.asBusy(
        () -> {
          try (Snapshot snapshot = openSnapshot()) {
            return work.run(snapshot);
          }
        });
  }

  /**
   * Runs work that commits at most once. Under a shared writer it runs concurrently with other
   * transactions, and may be run again after a conflict or a disk failure.
   */
  public <T> T change(Transaction.Work<T> work) throws IOException {
    return shared != null
        ? Shortage.asBusy(() -> shared.change(environment, true, work))
        : changeAlone(work);
  }

  /** Runs work once, while nothing else changes the store. It may commit many times. */
  public <T> T changeAlone(Transaction.Work<T> work) throws IOException {
    return exclusively(true, work);
  }

  /**
   * Like {@link #changeAlone}, but needs no majority of the nodes. Only for when the operator has
   * declared the missing nodes dead.
   */
  public <T> T changeWithSurvivors(Transaction.Work<T> work) throws IOException {
    return exclusively(false, work);
  }

  /**
   * Runs a long operation. Under a shared writer each step is a transaction of its own; otherwise
   * the operation holds the store throughout.
   */
  public <T> T inSteps(Steps.Work<T> work) throws IOException {
    return shared != null ? work.run(new SharedSteps(this, shared, true)) : changeAlone(work::run);
  }

  private <T> T exclusively(boolean needsMajority, Transaction.Work<T> work) throws IOException {
    return Shortage.asBusy(
        () -> {
          if (shared != null) {
            return shared.alone(environment, needsMajority, work);
          }
          try (Transaction transaction = begin(needsMajority, true, Map.of())) {
            return work.run(transaction);
          }
        });
  }

  /**
   * Opens a snapshot of the newest commit. If a writer crashed, or the index or a node is behind,
   * it first tries to settle the store.
   */
  public Snapshot openSnapshot() throws IOException {
    if (shared != null) {
      return shared.openSnapshot(environment, null);
    }
    requireStore();
    LockWait wait = new LockWait(environment.lockWait().multipliedBy(6));
    long awaited = Long.MAX_VALUE;
    while (true) {
      Snapshot snapshot = openWithDerivedTables();
      boolean current = Failures.closingOnFailure(snapshot, () -> snapshot.missedCommit() == 0);
      if (current && Failures.closingOnFailure(snapshot, () -> Settlement.isSettled(snapshot))) {
        return snapshot;
      }
      try (snapshot) {
        if (!current) {
          awaited = Math.min(awaited, snapshot.missedCommit());
          current = snapshot.index().head().sequence() >= awaited;
        }
      }
      if (trySettle() || current) {
        return Snapshot.open(directory, environment, true);
      }
      // Another writer has put a commit in the journal, but has not applied it to the index yet.
      wait.pause();
    }
  }

  /**
   * An index of an earlier release gets the tables that it lacks. Nothing else in the store
   * changes.
   */
  private Snapshot openWithDerivedTables() throws IOException {
    Snapshot snapshot = Snapshot.open(directory, environment, true);
    if (Failures.closingOnFailure(snapshot, snapshot.index()::hasDerivedTables)) {
      return snapshot;
    }
    snapshot.close();
    LockFile.Held writer = StoreLocks.lockWriter(directory, new LockWait(environment.lockWait()));
    try (writer;
        Database database = Database.open(directory.catalog())) {
      new Index(database).ensureDerivedTables();
    }
    return Snapshot.open(directory, environment, true);
  }

  /** Becomes the one writer, after a short wait if there is another. */
  public Transaction write() throws IOException {
    return begin(true, true, Map.of());
  }

  /** Opens a transaction that records its plans and writes nothing. */
  public Transaction dryRun() throws IOException {
    return new Transaction(openSnapshot(), null, Set.of(), List.of());
  }

  /**
   * Brings the index up to the journal, and runs a query. The caller holds the directory's lock.
   */
  <T> T queryHoldingDirectory(Snapshot.Work<T> work) throws IOException {
    List<LockFile.Held> locks = new ArrayList<>();
    try (Snapshot snapshot = lockAndCatchUp(new LockWait(environment.lockWait()), false, locks)) {
      new Settlement(new Committer(snapshot, true, true)).requireOneHistory();
      return work.run(snapshot);
    } finally {
      locks.forEach(LockFile.Held::close);
    }
  }

  /** The {@code failed} nodes are left behind from the start. */
  Transaction beginHoldingDirectory(boolean needsMajority, Map<Integer, IOException> failed)
      throws IOException {
    return begin(needsMajority, false, failed);
  }

  /**
   * Settles the store as far as the online nodes allow. Returns false if another writer holds it.
   */
  private boolean trySettle() throws IOException {
    List<LockFile.Held> locks = new ArrayList<>();
    try (Snapshot snapshot = lockAndCatchUp(new LockWait(Duration.ZERO), true, locks)) {
      Committer committer = new Committer(snapshot, true, false);
      Settlement settlement = new Settlement(committer);
      settlement.requireOneHistory();
      Closeable finish = () -> committer.finish(Set.of());
      try (finish) {
        settlement.run();
      } catch (StoreException.Refused | StoreException.DiskFailure e) {
        // Reading needs only the index to be current. The rest can wait for a writer.
      }
      return true;
    } catch (StoreException.Busy e) {
      return false;
    } finally {
      locks.forEach(LockFile.Held::close);
    }
  }

  private Transaction begin(
      boolean needsMajority, boolean lockDirectory, Map<Integer, IOException> failed)
      throws IOException {
    requireStore();
    LockWait wait = new LockWait(environment.lockWait());
    List<LockFile.Held> locks = new ArrayList<>();
    Snapshot snapshot =
        Failures.closingOnFailure(
            () -> locks.forEach(LockFile.Held::close),
            () -> lockAndCatchUp(wait, lockDirectory, locks));
    Closeable release =
        () -> {
          try (snapshot) {
            locks.forEach(LockFile.Held::close);
          }
        };
    Committer committer =
        Failures.closingOnFailure(
            release, () -> new Committer(snapshot, needsMajority, !lockDirectory));
    Transaction transaction = new Transaction(snapshot, committer, Set.of(), locks);
    return Failures.closingOnFailure(
        transaction,
        () -> {
          failed.forEach(committer.nodes()::drop);
          Settlement settlement = new Settlement(committer);
          settlement.requireOneHistory();
          settlement.run();
          return transaction;
        });
  }

  /**
   * Takes the writer's locks, adding them to {@code locks}, and replays any commits that the index
   * lacks. The nodes are locked too, since a second catalog may have been recovered from them.
   */
  private Snapshot lockAndCatchUp(LockWait wait, boolean lockDirectory, List<LockFile.Held> locks)
      throws IOException {
    if (lockDirectory) {
      locks.add(StoreLocks.lockWriter(directory, wait));
    }
    Set<String> locked = new HashSet<>();
    while (true) {
      Snapshot snapshot = Snapshot.open(directory, environment, false);
      boolean moved =
          Failures.closingOnFailure(
              snapshot,
              () -> {
                for (Node node : snapshot.nodes().withLogs().values()) {
                  if (locked.add(node.location())) {
                    locks.add(wait.acquire(() -> lockIfWritable(node)));
                  }
                }
                snapshot.index().ensureDerivedTables();
                return (snapshot.missedCommit() > 0 || snapshot.index().head().adopted())
                    && catchUp(snapshot);
              });
      if (!moved) {
        return snapshot;
      }
      // The commits may have changed which nodes are members.
      snapshot.close();
    }
  }

  private static boolean catchUp(Snapshot snapshot) throws IOException {
    List<Node> nodes = snapshot.nodes().keepers().labelled();
    Replay replay = new Replay(snapshot.catalog().settings().store(), nodes);
    replay.requireMajorityNotBefore(
        replay.newest() - 1,
        replay.newestKeepers(),
        Math.max(nodes.size(), snapshot.nodes().keepers().count()));
    replay.syncLogs();
    return replay.into(snapshot.index(), snapshot.index().head());
  }

  private static Optional<LockFile.Held> lockIfWritable(Node node) {
    try {
      return node.tryLock();
    } catch (IOException e) {
      // A node that cannot be locked cannot be written either, so the committer will drop it.
      return Optional.of(() -> {});
    }
  }

  void requireStore() throws IOException {
    if (Files.isDirectory(directory.path()) && !Files.isWritable(directory.path())) {
      throw new StoreException.Refused(
          "even reading needs write access to "
              + directory.path()
              + ", for its locks; run as its owner, or 'coreraid recover --node DIR...' into"
              + " another --store");
    }
    if (!Files.exists(directory.catalog()) && directory.isStore()) {
      // Another command may be making or recovering it.
      StoreLocks.lockWriter(directory, new LockWait(environment.lockWait())).close();
    }
    if (!Files.exists(directory.catalog())) {
      throw new StoreException.NotFound(
          directory.isStore()
              ? "the catalog of "
                  + directory.path()
                  + " is missing; 'coreraid recover' rebuilds it from the nodes"
              : "no store at "
                  + directory.path()
                  + "; make one with 'coreraid init', name another with --store, or use 'coreraid"
                  + " recover' if its nodes survive");
    }
    directory.requireNoCopy();
  }
}
