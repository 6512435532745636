package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.BlockRewriter;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.NodeFailure;
import io.coreraid.blocks.internal.node.Label;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.FileUsage;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.Head;
import io.coreraid.store.internal.catalog.TrustedClock;
import io.coreraid.store.internal.encryption.Vault;
import io.coreraid.store.internal.encryption.WrappedKey;
import io.coreraid.store.internal.journal.Fanout;
import io.coreraid.store.internal.journal.Journal;
import io.coreraid.store.internal.journal.JournalCopy;
import io.coreraid.store.internal.journal.Replay;
import io.coreraid.store.internal.journal.TailCheck;
import io.coreraid.store.internal.nodes.KeeperChoice;
import io.coreraid.store.internal.nodes.NodeSet;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Collectors;

/**
 * What a writer does first: it upgrades the store, brings the keepers up to the index, and cleans
 * up after any writer that crashed. If all is well that writes nothing. A service with a large
 * catalog leaves the {@link Cleanup} to the background.
 */
final class Settlement {
  /**
   * Commands come too slowly to need a long log, whose dead bytes a small store would notice. On a
   * cluster, files cost more than bytes.
   */
  private static final long COMMAND_SEGMENT_BYTES = 512 << 10;

  private final long segmentBytes;
  private final Committer committer;
  private final Snapshot snapshot;
  private final Fanout nodes;
  private final Head head;
  private final WriterAccess alone;

  Settlement(Committer committer) {
    long longest = committer.snapshot().environment().tuning().segmentBytes();
    segmentBytes =
        committer.isLasting() || committer.snapshot().nodes().isCluster()
            ? longest
            : Math.min(longest, COMMAND_SEGMENT_BYTES);
    this.committer = committer;
    snapshot = committer.snapshot();
    nodes = committer.nodes();
    head = committer.head();
    alone = new WriterAccess.Alone(committer);
  }

  /**
   * Whether a reader can skip settling: the index is complete, no garbage waits, and every online
   * node is clean and at the head. Nodes known to fail writes are ignored, and left to writers.
   */
  static boolean isSettled(Snapshot snapshot) throws IOException {
    Set<Integer> failing = snapshot.localState().failingNodes().keySet();
    Set<Integer> skipped = GarbageCollector.outOfReach(snapshot.nodes());
    skipped.addAll(failing);
    return !snapshot.index().head().adopted()
        && !DirtyMarks.isDirty(snapshot.directory())
        && failing.containsAll(lagging(snapshot))
        && failing.containsAll(dirty(snapshot))
        && (!snapshot.index().isUpgraded()
            || snapshot.localState().oldestGarbage(1, skipped).isEmpty());
  }

  /**
   * Guards against nodes restored from a backup. Refuses an index that is newer than most keepers,
   * unless some keeper is at its head and all its groups can be read. Call it before {@link #run}.
   */
  void requireOneHistory() throws IOException {
    NodeSet.Keepers keepers = snapshot.nodes().keepers();
    long lagging = lagging(snapshot).stream().filter(keepers.ids()::contains).count();
    if (!head.adopted()
        && lagging >= keepers.majority()
        && (lagging == keepers.online().size() || anyGroupIsLost())) {
      new Replay(committer.store(), keepers.online().values())
          .requireMajorityNotBefore(head.sequence(), List.of(), keepers.count());
    }
  }

  /** Throws if too few keepers take the journal. */
  void run() throws IOException {
    committer.requireQuorum();
    upgrade();
    Set<Integer> failedBefore = snapshot.localState().failingNodes().keySet();
    Set<Integer> suspect = new TreeSet<>(lagging(snapshot));
    suspect.addAll(dirty(snapshot));
    suspect.addAll(GarbageCollector.unswept(snapshot));
    boolean crashed = DirtyMarks.isDirty(snapshot.directory());
    boolean doubtful = head.adopted() || !suspect.isEmpty() || !failedBefore.isEmpty() || crashed;
    boolean untidy = openLogs(doubtful, suspect, failedBefore);
    boolean deferred = committer.isLasting() && !snapshot.hasSmallCatalog();
    // After a failed sync, a node's cache may show commits that its disk lacks. A writer that
    // crashed may not have recorded such a failure.
    boolean incomplete =
        secureHead(untidy || crashed || !nodes.nodes(failedBefore).isEmpty(), deferred);
    if (doubtful || nodes.nodes(committer.keepers()).size() < committer.keepers().size()) {
      outrankWhatWasCutShort();
    }
    incomplete |= replaceKeepers(deferred);
    if (!doubtful && snapshot.nodes().isCluster()) {
      resumeContainers();
    }
    committer.markSettled(new Cleanup(incomplete, untidy ? toSweep(suspect) : Set.of()));
    if (!deferred) {
      committer.cleanUp(alone);
      committer.collector().collect(alone, Long.MAX_VALUE);
    }
    committer.requireQuorum();
  }

  /** Leaves in {@code suspect} the nodes that need a sweep, and returns whether any may. */
  private boolean openLogs(boolean doubtful, Set<Integer> suspect, Set<Integer> failedBefore)
      throws IOException {
    if (doubtful) {
      nodes.onEach(
          (id, node) -> {
            committer.marks().mark(id, node);
            new JournalCopy(node, committer.store()).tidy();
          });
    }
    // A node that still fails has been swept before, and is swept again when it recovers.
    suspect.removeIf(id -> failedBefore.contains(id) && !nodes.nodes().containsKey(id));
    boolean untidy = head.adopted() || !suspect.isEmpty();
    committer
        .journal()
        .open(snapshot.index(), segmentBytes, untidy ? nodes.nodes().keySet() : failedBefore);
    return untidy;
  }

  /**
   * On a cluster each file costs the NameNode memory, so a writer goes on with the containers that
   * earlier ones left unfilled.
   */
  private void resumeContainers() throws IOException {
    FileUsage usage = snapshot.index().fileUsage();
    int perGroup = snapshot.catalog().settings().shape().t() + 1;
    for (Map.Entry<Integer, Node> node : snapshot.nodes().online().entrySet()) {
      for (FileUsage.Used container : usage.shortContainers(node.getKey())) {
        if (committer
            .containers()
            .tryResume(
                container.file(),
                node.getValue(),
                container.size(),
                perGroup * usage.groupsIn(container.file()).size())) {
          break;
        }
      }
    }
  }

  /**
   * Makes sure that most keepers have the head, so that another commit may follow it. Returns
   * whether keepers that were {@code incomplete} still are.
   */
  private boolean secureHead(boolean incomplete, boolean deferred) throws IOException {
    boolean counts = !head.adopted() || completeLastCommit(deferred);
    if (incomplete && !(deferred && counts)) {
      return !committer.reclaimer().checkpoint(committer.keepers(), alone);
    }
    return incomplete;
  }

  /** An index that has caught up may have missed garbage on any node. */
  private Set<Integer> toSweep(Set<Integer> suspect) throws IOException {
    committer.collector().noteOutOfReach();
    return head.adopted() || snapshot.nodes().isCluster()
        ? snapshot.nodes().readable().keySet()
        : suspect;
  }

  /**
   * Shuts out the releases of earlier formats. No data is copied: their extents and their journal
   * are read where they lie. No node gets anything else of the new format until this has reached
   * most keepers, so a crash at any point leaves a store that this release opens.
   */
  private void upgrade() throws IOException {
    snapshot.directory().upgrade();
    snapshot.directory().recordHome();
    new TrustedClock(snapshot.localState(), snapshot.environment().clock()).advance();
    nodes.onEach((id, node) -> Label.upgrade(node));
    if (snapshot.catalog().settings().encrypted()) {
      // Any node may be new, or have missed a change of the passphrase.
      WrappedKey key =
          Vault.wrappedIn(snapshot.directory().path(), snapshot.catalog().settings().keyId());
      nodes.onEach((id, node) -> key.copyTo(node));
    }
    committer.requireQuorum();
    snapshot.index().upgrade();
  }

  /**
   * A commit that was cut short may be on an offline node. Two empty commits outrank it for good,
   * and only then may the extents that it refers to be deleted.
   */
  private void outrankWhatWasCutShort() throws IOException {
    long missed = snapshot.missedCommit();
    if (missed > 0) {
      snapshot
          .environment()
          .warnings()
          .accept("commit " + missed + " was cut short, as far as the nodes show, and is dropped");
    }
    long last = Math.max(committer.head().sequence() + 1, missed) + 1;
    while (committer.head().sequence() < last) {
      committer.commitEmpty(Journal.Reach.ALL);
    }
  }

  /** Returns whether the new keepers still lack the earlier commits. */
  private boolean replaceKeepers(boolean deferred) throws IOException {
    Set<Integer> present = committer.keepers();
    Set<Integer> wanted =
        snapshot.nodes().isCluster()
            ? present
            : new TreeSet<>(
                KeeperChoice.choose(
                    snapshot.catalog().settings().shape(),
                    snapshot.environment().tuning(),
                    present,
                    nodes.nodes()));
    if (wanted.equals(present)) {
      return false;
    }
    // After a crash in between, the next writer completes the checkpoints, and deletes the old
    // ones.
    nodes.onEach(committer.marks()::mark);
    if (deferred) {
      committer.changeKeepers(wanted);
      return true;
    }
    Set<Integer> both = new TreeSet<>(present);
    both.addAll(wanted);
    committer.reclaimer().checkpoint(both, alone);
    committer.changeKeepers(wanted);
    committer.checkpoints(alone).deleteOutside(wanted);
    return false;
  }

  /**
   * Makes the extents of an adopted commit durable, and rebuilds those that never arrived. With
   * {@code repeat}, it also tries to give every keeper the commit. Returns whether it has.
   */
  private boolean completeLastCommit(boolean repeat) throws IOException {
    Replay.Found last =
        new Replay(committer.store(), snapshot.nodes().keepers().labelled())
            .commitOf(head)
            .orElse(null);
    if (last == null || snapshot.nodes().isCluster()) {
      // Replicated storage has had the commit whole from the start.
      return last != null;
    }
    TailCheck check = TailCheck.of(last, snapshot.nodes().online());
    if (!check.awaited().isEmpty() && committer.needsMajority()) {
      throw new StoreException.Refused(
          "only nodes "
              + check.awaited()
              + " can show whether the last change was completed; bring them back, or use 'coreraid"
              + " node replace'");
    }
    nodes.on(
        last.stamp().logged().keySet(),
        (id, node) -> new JournalCopy(node, committer.store()).sync());
    // They may be torn, which only a read would show. A scrub clears those that are sound.
    snapshot
        .localState()
        .addDamage(
            check.unseen().stream()
                .flatMap(block -> block.base().stream())
                .collect(Collectors.toSet()));
    if (repeat || !check.missing().isEmpty()) {
      // The commit must be on most keepers before another follows it.
      committer.journal().repeat(last, committer.keepers());
      committer.requireQuorum();
      rebuild(check.missing());
    }
    return repeat;
  }

  /** Blocks whose nodes cannot take them are recorded as damaged, and left to a repair. */
  private void rebuild(SortedMap<Long, Set<Cell>> missing) throws IOException {
    while (true) {
      try (Transaction transaction = committer.nested()) {
        for (Map.Entry<Long, Set<Cell>> group : missing.entrySet()) {
          rebuild(transaction, transaction.catalog().group(group.getKey()), group.getValue());
        }
        requireStanding();
        transaction.commit();
        return;
      } catch (StoreException.DiskFailure e) {
        if (!(e.getCause() instanceof NodeFailure cause)
            || !nodes.nodes().containsKey(cause.node())) {
          throw e;
        }
        nodes.drop(cause.node(), cause);
        committer.requireQuorum();
      }
    }
  }

  /**
   * A node that hung while the commit was retracted may have lost its part since the commit was
   * adopted. The next writer then drops the commit, which it could not once another had followed.
   */
  private void requireStanding() throws IOException {
    if (committer.needsMajority() && snapshot.missedCommit() == 0) {
      Optional<Replay.Found> copy =
          new Replay(committer.store(), snapshot.nodes().keepers().labelled()).commitOf(head);
      if (copy.isEmpty() || TailCheck.of(copy.get(), snapshot.nodes().online()).cutShort()) {
        throw new StoreException.DiskFailure(
            "the last change proves to have been cut short; try again",
            new IOException("its extents are gone"));
      }
    }
  }

  private static void rebuild(Transaction transaction, GroupEntry entry, Set<Cell> cells)
      throws IOException {
    Group group = entry.group();
    BlockIo io = transaction.io();
    SortedMap<Cell, Integer> targets = new TreeMap<>();
    for (Cell cell : cells) {
      int node = group.block(cell).node();
      io.noteDamage(group.block(cell));
      if (transaction.writableNodes().contains(node)
          && io.space().hasRoom(node, (long) cells.size() * group.length(cell))) {
        targets.put(cell, node);
      }
    }
    try (BlockRewriter rewriter = new BlockRewriter(io, transaction.extents(), group)) {
      transaction
          .catalog()
          .putGroup(entry.withGroup(group.with(rewriter.rewrite(targets, io.lostBlocks(group)))));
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

  /** The online keepers that do not end with the head, and the other nodes that go past it. */
  private static Set<Integer> lagging(Snapshot snapshot) throws IOException {
    Head head = snapshot.index().head();
    Set<Integer> lagging = new TreeSet<>();
    for (Map.Entry<Integer, Node> node : snapshot.nodes().withLogs().entrySet()) {
      JournalCopy copy = new JournalCopy(node.getValue(), snapshot.catalog().settings().store());
      if (snapshot.nodes().keepers().ids().contains(node.getKey())
          ? !copy.isAt(head)
          : copy.newest() > head.sequence()) {
        lagging.add(node.getKey());
      }
    }
    return lagging;
  }

  private static List<Integer> dirty(Snapshot snapshot) {
    return snapshot.nodes().withLogs().entrySet().stream()
        .filter(node -> DirtyMarks.isDirty(node.getValue()))
        .map(Map.Entry::getKey)
        .toList();
  }
}
