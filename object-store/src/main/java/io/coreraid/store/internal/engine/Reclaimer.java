package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.io.FairLock;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.log.LogReader;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.store.internal.catalog.FileUsage;
import io.coreraid.store.internal.catalog.Head;
import io.coreraid.store.internal.journal.Checkpoints;
import io.coreraid.store.internal.journal.Journal;
import io.coreraid.store.internal.journal.JournalCopy;
import io.coreraid.store.internal.nodes.NodeSet;
import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;

/**
 * Bounds the logs, and the dead bytes in containers. It chooses old segments and sparse containers
 * for an {@link Evacuation} to empty. An empty container is garbage at once, and an empty segment
 * as soon as a checkpoint covers its commits. Thread-safe.
 */
public final class Reclaimer {

  /** The most containers of one node that are emptied before their space is given back. */
  private static final int ROUND_CONTAINERS = 64;

  /** How long a round goes on deleting garbage while the logs are growing. */
  private static final long BUSY_COLLECT_NANOS = 1_000_000_000;

  /** Readers and running transactions keep files alive for a moment, so a purge tries again. */
  private static final int PURGE_TRIES = 4;

  /** How much space to give back. */
  public enum Goal {
    /**
     * While changes go on. Young extents are left alone, since most of them will soon be replaced.
     */
    BUSY(6, 0.25),
    /** Every full segment, and the containers for which no more is copied than is freed. */
    IDLE(0, 0.5),
    /** For the service's periodic compaction. */
    TIDY(Integer.MAX_VALUE, 0.75),
    /** For {@code compact}, which also empties the segments that are not full. */
    THOROUGH(0, 0.98),

    /** Leaves no dead byte in any container, log or checkpoint. */
    PURGE(0, 1);

    private final int segmentsKept;
    private final double liveShare;

    Goal(int segmentsKept, double liveShare) {
      this.segmentsKept = segmentsKept;
      this.liveShare = liveShare;
    }

    private boolean isThorough() {
      return this == THOROUGH || this == PURGE;
    }
  }

  /**
   * The files to empty.
   *
   * @param lastCommit no segment among them has a later commit
   */
  private record Plan(List<NodeFile> segments, List<NodeFile> containers, long lastCommit) {
    List<NodeFile> files(NodeSet nodes) {
      return Stream.concat(
              segments.stream().flatMap(segment -> nodes.namesOf(segment).stream()),
              containers.stream())
          .toList();
    }
  }

  private final Committer committer;
  private final GarbageCollector collector;
  private final FairLock checkpointing = new FairLock();
  private volatile long segmentsReclaimed;

  Reclaimer(Committer committer, GarbageCollector collector) {
    this.committer = committer;
    this.collector = collector;
  }

  /** Returns false if the work was broken off, or a purge has left dead bytes. */
  boolean run(Goal goal, WriterAccess access) throws IOException {
    if (goal.isThorough() && !(sweepIfMembers(access) && access.during(this::endSegments))) {
      return false;
    }
    return goal == Goal.PURGE ? purge(access) : rounds(goal, access);
  }

  /** Gives some nodes checkpoints up to the head, and deletes those of the other nodes. */
  boolean checkpoint(Set<Integer> keepers, WriterAccess access) throws IOException {
    Checkpoints checkpoints = committer.checkpoints(access);
    return checkpointing.exclusively(
        () -> {
          if (!checkpoints.extend(committer.head(), keepers)) {
            rewrite(keepers, access);
          }
          committer.requireQuorum();
          checkpoints.deleteOutside(keepers);
          return true;
        });
  }

  /**
   * See {@link Steps#mendJournal}. A copy looks incomplete while it is pruned, which is ruled out
   * here.
   */
  Set<Integer> mendJournal(Set<Integer> suspects, WriterAccess access) throws IOException {
    Set<Integer> incomplete = new TreeSet<>();
    Pipeline.Task<Boolean> mend =
        () -> {
          Head head = committer.head();
          if (access.isShared()) {
            // Waits for the keepers that are behind.
            committer.commitEmpty(Journal.Reach.ALL);
          }
          for (Map.Entry<Integer, Node> node : committer.nodes().nodes(suspects).entrySet()) {
            if (committer.keepers().contains(node.getKey())
                && !new JournalCopy(node.getValue(), committer.store())
                    .isComplete(head, entry -> access.giveWay())) {
              incomplete.add(node.getKey());
            }
          }
          return !incomplete.isEmpty() && rewrite(committer.keepers(), access);
        };
    return access.during(() -> checkpointing.exclusively(mend))
        ? committer.nodes().nodes(incomplete).keySet()
        : Set.of();
  }

  /** Nothing else finds the old files that a node came back with while it was no keeper. */
  private boolean sweepIfMembers(WriterAccess access) throws IOException {
    NodeSet nodes = committer.snapshot().nodes();
    return nodes.isCluster() || new Sweep(committer, access).run(nodes.online().keySet());
  }

  private boolean endSegments() throws IOException {
    committer.commitEmpty(Journal.Reach.ALL_AND_END_SEGMENT);
    committer.commitEmpty(Journal.Reach.ALL);
    return true;
  }

  private boolean purge(WriterAccess access) throws IOException {
    List<NodeFile> left = new ArrayList<>(plan(Goal.PURGE, List.of()).segments);
    sparse(Goal.PURGE, access).forEach(container -> left.add(container.file()));
    Duration pause = committer.snapshot().environment().lockWait().dividedBy(PURGE_TRIES);
    for (int tries = 0; tries == 0 || (tries < PURGE_TRIES && !left.isEmpty()); tries++) {
      LockSupport.parkNanos(tries == 0 ? 0 : pause.toNanos());
      if (!rounds(Goal.PURGE, access)) {
        return false;
      }
      access.query(snapshot -> left.retainAll(notYetDeleted(snapshot, left)));
    }
    long head = committer.head().sequence();
    return access.during(
            () -> checkpointing.exclusively(() -> rewrite(committer.keepers(), access)))
        && left.isEmpty()
        && access.query(
            snapshot ->
                snapshot.localState().oldestGarbage(1, Set.of()).stream()
                    .allMatch(garbage -> garbage.sequence() >= head && access.isShared()))
        && committer.writableNodes().size() == committer.snapshot().nodes().members().size();
  }

  private static Set<NodeFile> notYetDeleted(Snapshot snapshot, List<NodeFile> files)
      throws IOException {
    Set<NodeFile> there = new HashSet<>();
    for (NodeFile file : files) {
      if (GarbageCollector.isUsed(snapshot, file) || snapshot.localState().isGarbage(file)) {
        there.add(file);
      }
    }
    return there;
  }

  /** Each round frees its files before the next begins, so that little free space is needed. */
  private boolean rounds(Goal goal, WriterAccess access) throws IOException {
    List<FileUsage.Used> waiting = sparse(goal, access);
    do {
      long filled = committer.journal().segmentsFilled();
      Plan plan = plan(goal, takeRound(waiting));
      boolean[] released = {false};
      // What is empty is freed even if emptying the rest fails.
      Closeable free =
          () -> {
            released[0] = access.during(() -> release(plan, access));
            collector.collect(access, goal == Goal.BUSY ? BUSY_COLLECT_NANOS : Long.MAX_VALUE);
          };
      try (free) {
        List<NodeFile> files = plan.files(committer.snapshot().nodes());
        if (!files.isEmpty()) {
          access.evacuate(files);
        }
      }
      if (!released[0]) {
        return false;
      }
      segmentsReclaimed = goal == Goal.TIDY ? segmentsReclaimed : filled;
    } while (!waiting.isEmpty() && goal != Goal.BUSY);
    return true;
  }

  /** How many segments the busiest log has filled since reclaiming last caught up. */
  long backlogSegments() {
    return committer.journal().segmentsFilled() - segmentsReclaimed;
  }

  private static List<FileUsage.Used> sparse(Goal goal, WriterAccess access) throws IOException {
    return access.query(snapshot -> snapshot.index().fileUsage().sparseContainers(goal.liveShare));
  }

  /** Takes from the list what the nodes have room to copy, and at least one container of each. */
  private List<NodeFile> takeRound(List<FileUsage.Used> waiting) {
    Snapshot snapshot = committer.snapshot();
    Set<Integer> writable = committer.writableNodes();
    Map<Integer, Long> room = new HashMap<>();
    Map<Integer, Integer> counts = new HashMap<>();
    List<NodeFile> round = new ArrayList<>();
    List<FileUsage.Used> later = new ArrayList<>();
    for (FileUsage.Used container : waiting) {
      int node = container.file().node();
      long left =
          room.computeIfAbsent(
              node, id -> snapshot.io().space().roomIfAny(id) / snapshot.nodes().mostOnOneDevice());
      int count = counts.getOrDefault(node, 0);
      if (count > 0 && (count >= ROUND_CONTAINERS || container.live() > left)) {
        later.add(container);
      } else if (writable.contains(node) && committer.containers().tryRetire(container.file())) {
        round.add(container.file());
        room.put(node, left - container.live());
        counts.put(node, count + 1);
      }
    }
    waiting.clear();
    waiting.addAll(later);
    return round;
  }

  private Plan plan(Goal goal, List<NodeFile> containers) {
    List<NodeFile> segments = new ArrayList<>();
    long lastCommit = 0;
    for (Map.Entry<Integer, Node> node : committer.nodes().nodes().entrySet()) {
      List<Long> all = segmentsOf(node.getKey(), node.getValue());

      // The last segment may be taking batches, and shows where the log ends.
      int old = all.size() - 1 - goal.segmentsKept;
      if (old >= 1) {
        all.subList(0, old)
            .forEach(
                number ->
                    segments.add(new NodeFile(node.getKey(), Location.Kind.SEGMENT.path(number))));
        lastCommit = Math.max(lastCommit, all.get(old) - 1);
      }
    }
    return new Plan(segments, containers, Math.min(lastCommit, committer.head().sequence()));
  }

  /**
   * Records the plan's segments that are empty now as garbage. A transaction that has put an extent
   * in one, and has yet to commit, has pinned an earlier commit, and so keeps it from being
   * deleted.
   */
  private boolean release(Plan plan, WriterAccess access) throws IOException {
    if (plan.segments.isEmpty()) {
      return false;
    }
    if (!committer.checkpoints(access).cover(plan.lastCommit, committer.keepers())) {
      checkpoint(committer.keepers(), access);
    }
    committer.requireQuorum();
    return committer.locked(
        () -> collector.addIfUnused(committer.head().sequence(), plan.segments));
  }

  /** Replaces the keepers' checkpoints by one that is made from the index. */
  private boolean rewrite(Set<Integer> keepers, WriterAccess access) throws IOException {
    return access.query(
        snapshot -> {
          committer
              .checkpoints(access)
              .rewrite(snapshot.index().head(), snapshot.index()::forEachVerified, keepers);
          return true;
        });
  }

  private List<Long> segmentsOf(int id, Node node) {
    try {
      return new LogReader(node, committer.store()).segments();
    } catch (IOException e) {
      committer.nodes().drop(id, e);
      return List.of();
    }
  }
}
