package io.coreraid.store.internal.engine;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Entry;
import io.coreraid.store.internal.catalog.Head;
import io.coreraid.store.internal.journal.Journal;
import io.coreraid.store.internal.journal.JournalCopy;
import io.coreraid.store.internal.journal.Replay;
import io.coreraid.store.internal.journal.Stamp;
import java.io.IOException;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Predicate;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;

/**
 * The writer's side of the journal. A commit counts once a majority of the nodes hold it, and none
 * is begun until the one before it counts. So a commit that a crash cut short is at most one past
 * the newest that any majority can show.
 */
final class Committer implements CommitTarget {
  /**
   * The marker file that is on each node while a writer is at work. A marker that a new writer
   * finds means that the last writer did not finish cleanly.
   */
  static final String DIRTY = "dirty";

  /** A smaller commit counts as this size, which bounds the number of files between checkpoints. */
  private static final long MIN_COMMIT_BYTES = 16 << 10;

  private static final long MIN_JOURNAL_BYTES = 1 << 20;

  private final Snapshot snapshot;
  private final Journal journal;

  /** The nodes that extents are deleted from. On a cluster, that includes offline members. */
  private final Journal extentNodes;

  private final GarbageCollector collector;
  private final RandomGenerator random;
  private final int quorum;
  private final boolean keepersAreMembers;
  private final Map<Integer, IOException> excluded = new TreeMap<>();
  private boolean settled;
  private boolean inDoubt;

  Committer(Snapshot snapshot, int quorum, RandomGenerator random) {
    this.snapshot = snapshot;
    this.quorum = quorum;
    this.random = random;
    keepersAreMembers = snapshot.nodes().keepers().areMembers();
    journal = new Journal(snapshot.nodes().keepers().online(), snapshot.environment().executor());
    extentNodes =
        keepersAreMembers
            ? journal
            : new Journal(snapshot.nodes().readable(), snapshot.environment().executor());
    collector = new GarbageCollector(snapshot, extentNodes);
  }

  /**
   * Whether a reader can skip {@link #settle}: the index is complete, and every online journal copy
   * is clean and at its head. Nodes known to fail writes are ignored, and left to writers.
   */
  static boolean isSettled(Snapshot snapshot) throws IOException {
    Head head = snapshot.index().head();
    Set<Integer> failing = snapshot.localState().failingNodes().keySet();
    return !head.adopted()
        && snapshot.index().hasSecondaryIndex()
        && snapshot.nodes().keepers().online().entrySet().stream()
            .allMatch(
                node ->
                    failing.contains(node.getKey())
                        || (!isDirty(node.getValue())
                            && new JournalCopy(node.getValue()).isAt(head)));
  }

  private static boolean isDirty(Node node) {
    try {
      return node.size(DIRTY) >= 0;
    } catch (IOException e) {
      // Settling could not reach this node either.
      return false;
    }
  }

  @Override
  public Set<Integer> writableNodes() {
    Set<Integer> writable =
        new TreeSet<>(keepersAreMembers ? keepers() : snapshot.nodes().online().keySet());
    writable.removeAll(excluded.keySet());
    return writable;
  }

  /** Keeps new extents off nodes that accept the journal but have failed to write extents. */
  void exclude(Map<Integer, ? extends IOException> nodes) {
    excluded.putAll(nodes);
  }

  /** The nodes that keep the journal and have not failed a write of this committer's. */
  private Set<Integer> keepers() {
    return journal.nodes().keySet();
  }

  /**
   * Guards against nodes restored from a backup. Refuses an index that is newer than most nodes,
   * unless some node is at its head and all its groups can be read. Call it before {@link #settle}.
   */
  void requireOneHistory() throws IOException {
    Head head = snapshot.index().head();
    int lagging = nodesThat(node -> !new JournalCopy(node).isAt(head)).size();
    if (!head.adopted()
        && lagging >= snapshot.nodes().keepers().majority()
        && (lagging == keepers().size() || anyGroupIsLost())) {
      new Replay(store(), journal.nodes().values())
          .requireMajorityNotBefore(head.sequence(), snapshot.nodes().keepers().count());
    }
  }

  private boolean anyGroupIsLost() throws IOException {
    boolean[] any = {false};
    snapshot
        .catalog()
        .forEachGroup(
            entry ->
                any[0] |=
                    !entry.group().undetermined(snapshot.io().lostBlocks(entry.group())).isEmpty());
    return any[0];
  }

  /**
   * Marks the nodes dirty, brings their journals up to the index, and cleans up after any writer
   * that crashed. Throws if too few nodes take the journal.
   */
  void settle() throws IOException {
    requireQuorum();
    Head head = snapshot.index().head();
    Set<Integer> lagging = nodesThat(node -> !new JournalCopy(node).isAt(head));

    Set<Integer> suspect = nodesThat(Committer::isDirty);
    suspect.addAll(lagging);
    journal.onEach(
        (id, node) -> {
          if (!isDirty(node)) {
            node.create(DIRTY).close();
          }
          node.syncDirectory("");
          if (head.adopted() || suspect.contains(id)) {
            new JournalCopy(node).tidy();
          }
        });
    if (!lagging.isEmpty()) {
      checkpoint(lagging);
    }
    requireQuorum();
    // A node that still fails has been swept before, and is swept again when it recovers.
    Set<Integer> failedBefore = snapshot.localState().failingNodes().keySet();
    suspect.removeIf(id -> failedBefore.contains(id) && !keepers().contains(id));
    boolean untidy = head.adopted() || !suspect.isEmpty();
    if (untidy || keepers().size() < snapshot.nodes().keepers().count()) {
      // A commit that was cut short may be on an offline node. Two empty commits outrank it for
      // good, and only then may the extents that it refers to be deleted.
      commit(List.of(), Set.of());
      commit(List.of(), Set.of());
    }
    if (untidy) {
      collector.sweep();
    }
    settled = true;
    collectAndCheckpoint();
    requireQuorum();
  }

  /**
   * Once this returns the changes are durable. If it throws, the commit has been retracted, unless
   * {@link #inDoubt} is set: then it may still take effect.
   */
  @Override
  public void commit(List<Entry> changes, Set<NewExtents.Placed> garbage) throws IOException {
    requireQuorum();
    Head head = snapshot.index().head();
    Stamp stamp = new Stamp(store(), head.sequence() + 1, random.nextLong(), head.id());
    Collection<Node> sentTo = journal.nodes().values();
    inDoubt = true;
    try {
      long weight = Math.max(MIN_COMMIT_BYTES, journal.append(stamp, changes));
      requireQuorum();
      snapshot
          .index()
          .apply(
              new Head(
                  stamp.sequence(),
                  stamp.id(),
                  keepers().size() < snapshot.nodes().keepers().majority(),
                  head.checkpointBytes(),
                  head.journalBytes() + weight),
              Entry.Source.of(changes),
              () -> snapshot.localState().addGarbage(stamp.sequence(), garbage));
    } catch (IOException e) {
      inDoubt = !Journal.retract(stamp, sentTo) || snapshot.index().head().id() != head.id();
      throw e;
    }
    inDoubt = false;
  }

  @Override
  public void tidyUp() {
    try {
      collectAndCheckpoint();
    } catch (IOException e) {
      cleanupFailed(e);
    }
  }

  /**
   * Writes a checkpoint if one is due, and deletes up to this many garbage extents. Returns whether
   * more may be waiting. A failure only causes a warning.
   */
  boolean tidyUp(int extents) {
    try {
      checkpointIfDue();
      return collector.collect(extents).size() == extents;
    } catch (IOException e) {
      cleanupFailed(e);
      return false;
    }
  }

  private void cleanupFailed(IOException cause) {
    settled = false;
    snapshot
        .environment()
        .warnings()
        .accept("the change is stored, but tidying up failed: " + Failures.describe(cause));
  }

  private void collectAndCheckpoint() throws IOException {
    collector.collect();
    checkpointIfDue();
  }

  private void checkpointIfDue() throws IOException {
    Head head = snapshot.index().head();
    if (head.journalBytes() > Math.max(MIN_JOURNAL_BYTES, head.checkpointBytes())) {
      long bytes = checkpoint(keepers());
      snapshot
          .index()
          .apply(
              new Head(head.sequence(), head.id(), head.adopted(), bytes, 0),
              receiver -> {},
              () -> true);
    }
  }

  @Override
  public long checkpoint(Set<Integer> targets) throws IOException {
    Head head = snapshot.index().head();
    return journal.checkpoint(
        targets,
        new Stamp(store(), head.sequence(), head.id(), 0),
        snapshot.index()::forEachVerified);
  }

  /**
   * Deletes the extents of an abandoned change, unless a commit is in doubt and so may still refer
   * to them.
   */
  void discard(List<NewExtents.Placed> uncommitted) throws IOException {
    if (!inDoubt) {
      collector.deleteIfUnused(uncommitted);
    }
  }

  /** Also removes the dirty markers, unless the next writer has something to clean up. */
  @Override
  public void finish(List<NewExtents.Placed> uncommitted) throws IOException {
    discard(uncommitted);
    if (!inDoubt) {
      // A member that keeps the journal shows a missed deletion by lagging. Otherwise the dirty
      // marker must stay after a failed deletion, so that the next writer sweeps.
      if (settled && (keepersAreMembers || extentNodes.failures().isEmpty())) {
        journal.onEach((id, node) -> node.delete(DIRTY));
      }
      collector.onFailedNodes((id, node) -> new JournalCopy(node).tidy());
    }
    if (settled && keepers().size() >= quorum) {
      recordFailures();
    }
  }

  void recordFailures() {
    Map<Integer, String> failing = new TreeMap<>();
    Stream.of(excluded, journal.failures())
        .forEach(
            nodes -> nodes.forEach((id, failure) -> failing.put(id, Failures.describe(failure))));
    failing.forEach(
        (id, cause) ->
            snapshot
                .environment()
                .warnings()
                .accept("node " + id + " takes no writes and was left behind: " + cause));
    try {
      if (!failing.equals(snapshot.localState().failingNodes())) {
        snapshot.localState().setFailingNodes(failing);
      }
    } catch (IOException e) {
      snapshot
          .environment()
          .warnings()
          .accept("could not record which nodes fail: " + Failures.describe(e));
    }
  }

  private Set<Integer> nodesThat(Predicate<Node> test) {
    SortedMap<Integer, Node> nodes = journal.nodes();
    nodes.values().removeIf(test.negate());
    return new TreeSet<>(nodes.keySet());
  }

  private void requireQuorum() throws StoreException {
    if (keepers().size() >= quorum) {
      return;
    }
    if (!journal.failures().isEmpty()) {
      IOException cause = requireNonNull(journal.failures().get(journal.failures().firstKey()));
      throw new StoreException.DiskFailure(
          "cannot write the journal"
              + (keepersAreMembers ? " to enough nodes; node " + journal.failures().firstKey() : "")
              + ": "
              + Failures.describe(cause),
          cause);
    }
    throw new StoreException.Refused(
        "only "
            + keepers().size()
            + " of "
            + snapshot.nodes().keepers().count()
            + " nodes are online, and a change needs "
            + quorum
            + "; mount the others, or use 'coreraid node replace'");
  }

  private long store() {
    return snapshot.catalog().settings().store();
  }
}
