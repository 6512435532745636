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
  /** On a node while a writer is at work. One that is found there tells of a crash. */
  static final String DIRTY = "dirty";

  /** Small commits weigh this much, which bounds the number of files between snapshots. */
  private static final long MIN_COMMIT_BYTES = 16 << 10;

  private static final long MIN_JOURNAL_BYTES = 1 << 20;

  private final Snapshot snapshot;
  private final Journal journal;

  /** The nodes that extents are deleted from. A cluster can delete an offline member's too. */
  private final Journal files;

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
    files =
        keepersAreMembers
            ? journal
            : new Journal(snapshot.nodes().readable(), snapshot.environment().executor());
    collector = new GarbageCollector(snapshot, files);
  }

  /** Whether a reader can leave the store as it is. Nodes that fail writes are left to writers. */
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

  /** Writes around nodes that take the journal but have refused extents. */
  void exclude(Map<Integer, ? extends IOException> nodes) {
    excluded.putAll(nodes);
  }

  /** The nodes that take the journal. */
  private Set<Integer> keepers() {
    return journal.nodes().keySet();
  }

  /**
   * Refuses an index that is newer than most nodes, unless a node bears it out and all its groups
   * can be read. Call it before {@link #settle}.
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

  /** Makes the nodes agree with the index, and clears up after whoever was here before. */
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
      // A commit that was cut short may lie where we cannot see it. Two more outrank it for good,
      // and only then may the extents that it refers to be deleted.
      commit(List.of(), Set.of());
      commit(List.of(), Set.of());
    }
    if (untidy) {
      collector.sweep();
    }
    settled = true;
    upkeep();
    requireQuorum();
  }

  /**
   * Once this returns the changes are durable. If it throws they are not, unless {@link #inDoubt}.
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
      upkeep();
    } catch (IOException e) {
      untidy(e);
    }
  }

  /**
   * Takes a snapshot if one is due, and collects up to this many extents. Says whether more are
   * waiting.
   */
  boolean tidyUp(int extents) {
    try {
      checkpointIfDue();
      return collector.collect(extents).size() == extents;
    } catch (IOException e) {
      untidy(e);
      return false;
    }
  }

  private void untidy(IOException cause) {
    settled = false;
    snapshot
        .environment()
        .warnings()
        .accept("the change is stored, but tidying up failed: " + Failures.describe(cause));
  }

  private void upkeep() throws IOException {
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

  /** Deletes the extents of a change that was given up, unless it may count after all. */
  void discard(List<NewExtents.Placed> uncommitted) throws IOException {
    if (!inDoubt) {
      collector.deleteIfUnused(uncommitted);
    }
  }

  /** Also leaves the nodes marked as clean. */
  @Override
  public void finish(List<NewExtents.Placed> uncommitted) throws IOException {
    discard(uncommitted);
    if (!inDoubt) {
      // A node that keeps the journal shows by itself that it has missed deletions.
      if (settled && (keepersAreMembers || files.failures().isEmpty())) {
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
