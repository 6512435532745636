package io.coreraid.store.internal.engine;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;
import static io.coreraid.store.internal.nodes.NodeSet.Keepers.majorityOf;

import io.coreraid.blocks.internal.container.Containers;
import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.group.ExtentSpace;
import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.blocks.internal.group.NodeFailure;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.FairLock;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.io.Shortage;
import io.coreraid.blocks.internal.log.LogWriter;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Entry;
import io.coreraid.store.internal.catalog.Head;
import io.coreraid.store.internal.catalog.StagedChanges;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.journal.Checkpoints;
import io.coreraid.store.internal.journal.Fanout;
import io.coreraid.store.internal.journal.Journal;
import io.coreraid.store.internal.journal.JournalCopy;
import io.coreraid.store.internal.journal.Stamp;
import io.coreraid.store.internal.nodes.NodeSet;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The writer's side of the journal. A commit counts once a majority of the keepers hold it and its
 * extents are durable, and none is begun until the one before it counts. So a commit that a crash
 * cut short is at most one past the newest that any majority can show. Thread-safe.
 */
final class Committer implements CommitTarget, ExtentSpace {
  /** A larger extent goes into a container, since the log would soon have to copy it there. */
  private static final int MAX_LOGGED_BYTES = 128 << 10;

  private final Snapshot snapshot;
  private final RandomGenerator random;
  private final boolean needsMajority;
  private final boolean lasting;
  private final NodeSet.Keepers found;
  private final Head headAtStart;

  /** The nodes that have logs: the online members, or the journal's own storage. */
  private final Fanout nodes;

  private final Quorum quorum;
  private final Journal journal;
  private final DirtyMarks marks;
  private final Containers containers;
  private final GarbageCollector collector;
  private final Reclaimer reclaimer;

  /** Held for a commit, and for any other use of the writer's connection to the catalog. */
  private final FairLock lock = new FairLock();

  private final Map<Integer, IOException> excluded = new ConcurrentSkipListMap<>();
  private final Map<Integer, IOException> failedCleanup = new ConcurrentSkipListMap<>();
  private volatile Set<Integer> keepers;
  private volatile Head head;
  private volatile boolean settled;
  private volatile boolean inDoubt;
  private volatile boolean failed;
  private volatile @Nullable Cleanup cleanup;

  /** A writer that is {@code lasting}, as a service's is, does its upkeep in the background. */
  Committer(Snapshot snapshot, boolean needsMajority, boolean lasting) throws IOException {
    this.snapshot = snapshot;
    this.needsMajority = needsMajority;
    this.lasting = lasting;
    Environment environment = snapshot.environment();
    random = environment.random().get();
    found = snapshot.nodes().keepers();
    keepers = found.ids();
    headAtStart = snapshot.index().head();
    head = headAtStart;
    nodes = new Fanout(snapshot.nodes().withLogs(), environment.executor());
    quorum = new Quorum(snapshot.nodes(), nodes, needsMajority);
    journal = new Journal(store(), nodes, environment.executor());
    marks = new DirtyMarks(snapshot.directory(), nodes);
    containers = new Containers(snapshot.updateReserve());
    collector = new GarbageCollector(snapshot, containers, lock, () -> inDoubt);
    reclaimer = new Reclaimer(this, collector);
    nodes
        .nodes()
        .forEach(
            (id, node) -> {
              if (node.isHung()) {
                nodes.drop(id, new Node.Hung(node.location(), "writes"));
              }
            });
  }

  Snapshot snapshot() {
    return snapshot;
  }

  Fanout nodes() {
    return nodes;
  }

  Journal journal() {
    return journal;
  }

  DirtyMarks marks() {
    return marks;
  }

  GarbageCollector collector() {
    return collector;
  }

  Reclaimer reclaimer() {
    return reclaimer;
  }

  Checkpoints checkpoints(WriterAccess access) {
    return new Checkpoints(store(), nodes, marks::mark, access::giveWay);
  }

  boolean isLasting() {
    return lasting;
  }

  /** All the keepers, online or not. */
  Set<Integer> keepers() {
    return keepers;
  }

  /** The last commit that counts. */
  Head head() {
    return head;
  }

  boolean needsMajority() {
    return needsMajority;
  }

  /** Whether a commit failed, and may yet take effect. */
  boolean isInDoubt() {
    return inDoubt;
  }

  /** Whether a commit has failed, after which none can follow. */
  boolean hasFailed() {
    return failed;
  }

  /**
   * Whether this writer has settled the store without the commit that an earlier one left in doubt,
   * which then can never take effect.
   */
  boolean hasOutranked(Committer earlier) {
    return settled && needsMajority && earlier.inDoubt && headAtStart.id() == earlier.head.id();
  }

  /**
   * Until this is called, no extent goes into a log. The dirty markers stay until {@link #cleanUp}
   * has done what is left.
   */
  void markSettled(Cleanup left) {
    cleanup = left;
    settled = true;
  }

  /** Returns false if the work was broken off. One thread at a time may call it. */
  boolean cleanUp(WriterAccess access) throws IOException {
    Cleanup left = cleanup;
    if (left != null) {
      Set<Integer> before = Set.copyOf(nodes.failures().keySet());
      try {
        cleanup = left.run(this, access) ? null : left;
      } finally {
        nodes.failures().entrySet().stream()
            .filter(each -> !before.contains(each.getKey()))
            .forEach(each -> failedCleanup.put(each.getKey(), each.getValue()));
      }
    }
    return cleanup == null;
  }

  /**
   * The nodes that were dropped during the cleanup, unless changes could not go on without them.
   */
  Map<Integer, IOException> failedCleanup() {
    return failedCleanup.size() <= keepers.size() - majorityOf(keepers) ? failedCleanup : Map.of();
  }

  <T> T locked(Pipeline.Task<T> work) throws IOException {
    return lock.exclusively(work);
  }

  @Override
  public Set<Integer> writableNodes() {
    Set<Integer> writable =
        new TreeSet<>(
            found.areMembers() ? nodes.nodes().keySet() : snapshot.nodes().online().keySet());
    writable.removeAll(excluded.keySet());
    return writable;
  }

  /** Keeps new extents off nodes that accept the journal but have failed to write extents. */
  void exclude(Map<Integer, ? extends IOException> failed) {
    excluded.putAll(failed);
  }

  @Override
  public boolean tryExclude(NodeFailure failure) throws IOException {
    snapshot.nodes().provider().requireCurrent();
    excluded.put(failure.node(), failure);
    return true;
  }

  @Override
  public ExtentSpace space() {
    return this;
  }

  @Override
  public Containers containers() {
    return containers;
  }

  @Override
  public @Nullable LogWriter log(int node, int contentBytes) {
    int limit =
        Math.min(
            MAX_LOGGED_BYTES,
            Math.max(CHUNK_BYTES, snapshot.catalog().settings().blockBytes() / 2));
    return settled && contentBytes <= limit ? journal.log(found.logOf(node)) : null;
  }

  @Override
  public void beforeNewFile(int node) throws IOException {
    for (Map.Entry<Integer, Node> each : snapshot.nodes().withLogs().entrySet()) {
      if (each.getKey() == node || !found.areMembers()) {
        marks.mark(each.getKey(), each.getValue());
      }
    }
  }

  /**
   * If this throws, the commit has been retracted, unless it {@link #isInDoubt}. Either way no
   * commit can follow.
   */
  @Override
  public void commit(List<Entry> changes, NewExtents.Written written) throws IOException {
    commit(changes, List.of(), written);
  }

  void commit(List<Entry> changes, List<StagedChanges> staged, NewExtents.Written written)
      throws IOException {
    locked(() -> commit(changes, staged, written, keepers, Journal.Reach.NEEDED));
  }

  /** Commits nothing, on every node. */
  void commitEmpty(Journal.Reach reach) throws IOException {
    locked(() -> commit(List.of(), List.of(), NewExtents.Written.NOTHING, keepers, reach));
  }

  /**
   * Commits a change of keepers, which needs a majority both of the old and of the new. The old
   * keep their checkpoints until the new have theirs.
   */
  void changeKeepers(Set<Integer> next) throws IOException {
    locked(() -> commit(List.of(), List.of(), NewExtents.Written.NOTHING, next, Journal.Reach.ALL));
    keepers = next;
  }

  private boolean commit(
      List<Entry> changes,
      List<StagedChanges> staged,
      NewExtents.Written written,
      Set<Integer> next,
      Journal.Reach reach)
      throws IOException {
    if (failed) {
      throw new StoreException.DiskFailure(
          "an earlier commit failed; try again", new IOException("the journal is closed"));
    }
    requireQuorum();
    marks.markStore();
    Head old = head;
    Stamp stamp =
        new Stamp(
            store(),
            old.sequence() + 1,
            random.nextLong(),
            old.sequence(),
            old.id(),
            found.areMembers() ? next.stream().sorted().toList() : List.of(),
            found.areMembers() ? written.logged() : Map.of());
    Set<Integer> both = new TreeSet<>(keepers);
    both.addAll(next);
    List<Entry> all = new ArrayList<>(changes);
    staged.forEach(slice -> all.addAll(slice.entries()));
    boolean wasInDoubt = inDoubt;
    inDoubt = true;
    try {
      journal.append(
          stamp,
          Entry.Source.of(all),
          both,
          Math.max(majorityOf(keepers), found.tolerance() + 1),
          reach);
      requireQuorum();
      quorum.require(next);
      Head made = stamp.head(nodes.nodes(next).size() < majorityOf(next));
      snapshot
          .index()
          .apply(
              made,
              Entry.Source.of(changes),
              staged,
              () -> collector.addIfUnused(made.sequence(), written.files()));
      head = made;
    } catch (IOException | Shortage e) {
      failed = true;
      inDoubt = !journal.retract() || wasInDoubt || snapshot.index().head().id() != old.id();
      if (e instanceof Shortage shortage) {
        throw inDoubt
            ? new StoreException.DiskFailure(
                "the change may not have been made: " + e.getMessage(), e)
            : shortage.toBusy();
      }
      throw e;
    } catch (RuntimeException | OutOfMemoryError e) {
      failed = true;
      throw e;
    }
    inDoubt = false;
    return true;
  }

  @Override
  public boolean reclaim(Reclaimer.Goal goal) {
    try {
      return !lasting && reclaimer.run(goal, new WriterAccess.Alone(this));
    } catch (IOException e) {
      warn("the change is stored, but tidying up failed: " + Failures.describe(e));
    } catch (Shortage e) {
      warn("the change is stored, but tidying up failed: " + e.getMessage());
    }
    return false;
  }

  /** A transaction of the writer's own, between those of its user. Its I/O is not the user's. */
  Transaction nested() throws IOException {
    return new Transaction(
        snapshot.unmetered(),
        new CommitTarget() {
          @Override
          public Set<Integer> writableNodes() {
            return Committer.this.writableNodes();
          }

          @Override
          public ExtentSpace space() {
            return Committer.this;
          }

          @Override
          public void commit(List<Entry> changes, NewExtents.Written written) throws IOException {
            Committer.this.commit(changes, written);
          }

          @Override
          public void finish(Set<NodeFile> uncommitted) throws IOException {
            collector.discard(uncommitted);
          }
        },
        Set.of(),
        List.of());
  }

  /** Also removes the dirty markers, unless the next writer has something to clean up. */
  @Override
  public void finish(Set<NodeFile> uncommitted) throws IOException {
    try (containers) {
      journal.close();
      collector.discard(uncommitted);
    }
    if (settled && cleanup == null && !inDoubt && collector.leftNothing()) {
      marks.clear();
      Map<Integer, Node> failed = new TreeMap<>(snapshot.nodes().withLogs());
      failed.keySet().retainAll(nodes.failures().keySet());
      new Fanout(failed, snapshot.environment().executor())
          .onEach((id, node) -> new JournalCopy(node, store()).tidy());
    }
    if (settled && quorum.isMetBy(keepers)) {
      recordFailures();
    }
  }

  void recordFailures() {
    Map<Integer, String> failing = new TreeMap<>();
    Stream.of(excluded, nodes.failures())
        .forEach(
            some -> some.forEach((id, failure) -> failing.put(id, Failures.describe(failure))));
    failing.forEach(
        (id, cause) -> warn("node " + id + " takes no writes and was left behind: " + cause));
    try {
      if (!failing.equals(snapshot.localState().failingNodes())) {
        snapshot.localState().setFailingNodes(failing);
      }
    } catch (IOException e) {
      warn("could not record which nodes fail: " + Failures.describe(e));
    }
  }

  void requireQuorum() throws StoreException {
    quorum.require(keepers);
  }

  long store() {
    return snapshot.catalog().settings().store();
  }

  private void warn(String warning) {
    snapshot.environment().warnings().accept(warning);
  }
}
