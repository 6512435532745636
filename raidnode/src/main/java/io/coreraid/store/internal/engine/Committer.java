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
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.random.RandomGenerator;

/**
 * The writer's side of the journal. A commit counts once a majority of the nodes hold it, and none
 * is begun until the one before it counts. So a commit that a crash cut short is at most one past
 * the newest that any majority can show.
 */
final class Committer {
  /** On a node while a writer is at work. One that is found there tells of a crash. */
  static final String DIRTY = "dirty";

  /** Small commits weigh this much, which bounds the number of files between snapshots. */
  private static final long MIN_COMMIT_BYTES = 16 << 10;

  private static final long MIN_JOURNAL_BYTES = 1 << 20;

  private final View view;
  private final Journal journal;
  private final Collector collector;
  private final RandomGenerator random;
  private final int quorum;
  private boolean settled;
  private boolean inDoubt;

  Committer(View view, int quorum, RandomGenerator random) {
    this.view = view;
    this.quorum = quorum;
    this.random = random;
    journal = new Journal(view.nodes().online(), view.environment().executor());
    collector = new Collector(view, journal);
  }

  static boolean isDirty(Node node) {
    try {
      return node.size(DIRTY) >= 0;
    } catch (IOException e) {
      return false;
    }
  }

  Set<Integer> writableNodes() {
    return journal.nodes().keySet();
  }

  /** Makes the nodes agree with the index, and clears up after whoever was here before. */
  void settle() throws IOException {
    requireQuorum();
    Head head = view.index().head();
    Set<Integer> lagging = new TreeSet<>(writableNodes());
    lagging.removeIf(
        id -> new JournalCopy(requireNonNull(view.nodes().online().get(id))).isAt(head));
    if (lagging.size() == writableNodes().size()) {
      requireNodesNotRolledBack(head);
    }
    boolean untidy =
        head.adopted()
            || !lagging.isEmpty()
            || journal.nodes().values().stream().anyMatch(Committer::isDirty);
    journal.onEach(
        (id, node) -> {
          if (!isDirty(node)) {
            node.create(DIRTY).close();
          }
          node.syncDirectory("");
          if (untidy) {
            new JournalCopy(node).tidy();
          }
        });
    if (!lagging.isEmpty()) {
      snapshot(lagging);
    }
    requireQuorum();
    if (untidy || writableNodes().size() < view.nodes().members().size()) {
      // A commit that was cut short may lie where we cannot see it. Two more outrank it for good,
      // and only then may the extents that it refers to be deleted.
      commit(List.of(), Set.of());
      commit(List.of(), Set.of());
    }
    if (untidy) {
      collector.sweep();
    }
    settled = true;
    collector.collect();
  }

  /**
   * Once this returns the changes are durable. If it throws they are not, unless {@link #inDoubt}.
   */
  void commit(List<Entry> changes, Set<NewExtents.Placed> garbage) throws IOException {
    requireQuorum();
    Head head = view.index().head();
    Stamp stamp = new Stamp(store(), head.sequence() + 1, random.nextLong(), head.id());
    Collection<Node> sentTo = journal.nodes().values();
    inDoubt = true;
    try {
      long weight = Math.max(MIN_COMMIT_BYTES, journal.append(stamp, changes));
      requireQuorum();
      view.index()
          .apply(
              new Head(
                  stamp.sequence(),
                  stamp.id(),
                  false,
                  head.snapshotBytes(),
                  head.journalBytes() + weight),
              Entry.Source.of(changes),
              () -> view.notes().addGarbage(stamp.sequence(), garbage));
    } catch (IOException e) {
      inDoubt = !Journal.retract(stamp, sentTo) || view.index().head().id() != head.id();
      throw e;
    }
    inDoubt = false;
  }

  /** The upkeep that follows a commit. Its failure takes nothing from the commit. */
  void tidyUp() {
    try {
      collector.collect();
      Head head = view.index().head();
      if (head.journalBytes() > Math.max(MIN_JOURNAL_BYTES, head.snapshotBytes())) {
        long bytes = snapshot(writableNodes());
        view.index()
            .apply(
                new Head(head.sequence(), head.id(), head.adopted(), bytes, 0),
                receiver -> {},
                () -> true);
      }
    } catch (IOException e) {
      settled = false;
      view.environment()
          .warnings()
          .accept("the change is stored, but tidying up failed: " + Failures.describe(e));
    }
  }

  long snapshot(Set<Integer> targets) throws IOException {
    Head head = view.index().head();
    return journal.snapshot(
        targets, new Stamp(store(), head.sequence(), head.id(), 0), view.index()::forEachVerified);
  }

  /** Deletes the extents of a change that was given up, and leaves the nodes marked as clean. */
  void finish(List<NewExtents.Placed> uncommitted) throws IOException {
    if (!inDoubt) {
      collector.delete(uncommitted);
      if (settled) {
        journal.onEach((id, node) -> node.delete(DIRTY));
      }
      // A node that merely ran out of space should get that space back.
      Map<Integer, Node> failed = new TreeMap<>(view.nodes().online());
      failed.keySet().retainAll(journal.failures().keySet());
      new Collector(view, new Journal(failed, view.environment().executor())).delete(uncommitted);
    }
    if (writableNodes().size() >= quorum) {
      journal
          .failures()
          .forEach(
              (id, failure) ->
                  view.environment()
                      .warnings()
                      .accept(
                          "node "
                              + id
                              + " failed and was left behind: "
                              + Failures.describe(failure)));
    }
  }

  private void requireQuorum() throws StoreException {
    if (writableNodes().size() >= quorum) {
      return;
    }
    if (!journal.failures().isEmpty()) {
      IOException cause = requireNonNull(journal.failures().get(journal.failures().firstKey()));
      throw new StoreException.DiskFailure(
          "cannot write the journal to enough nodes; node "
              + journal.failures().firstKey()
              + ": "
              + Failures.describe(cause),
          cause);
    }
    throw new StoreException.Refused(
        "only "
            + writableNodes().size()
            + " of "
            + view.nodes().members().size()
            + " nodes are online, and a change needs "
            + quorum
            + "; mount the others, or use 'coreraid node replace'");
  }

  /** Nodes restored from a backup would otherwise be swept of all that the newer index lacks. */
  private void requireNodesNotRolledBack(Head head) throws StoreException {
    long newest = new Replay(store(), journal.nodes().values()).newest();
    if (!head.adopted() && newest > 0 && newest < head.sequence()) {
      throw new StoreException.Refused(
          "every node in reach is older than the catalog; if they were restored from a backup,"
              + " delete "
              + view.directory().catalog()
              + " and run 'coreraid recover'");
    }
  }

  private long store() {
    return view.catalog().settings().store();
  }
}
