package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.io.FairLock;
import io.coreraid.blocks.internal.log.LogReader;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.store.internal.journal.Checkpoints;
import io.coreraid.store.internal.journal.Journal;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;

/**
 * Bounds the logs, and the dead bytes in containers. It chooses old segments and sparse containers
 * for an {@link Evacuation} to empty. An empty container is garbage at once, and an empty segment
 * as soon as a checkpoint covers its commits. Thread-safe.
 */
public final class Reclaimer {
  /**
   * On a node that cannot append, each commit is a segment, and this many are worth a checkpoint.
   */
  private static final int UNAPPENDED_SEGMENTS = 64;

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
    THOROUGH(0, 0.98);

    private final int segmentsKept;
    private final double liveShare;

    Goal(int segmentsKept, double liveShare) {
      this.segmentsKept = segmentsKept;
      this.liveShare = liveShare;
    }
  }

  /**
   * The files to empty.
   *
   * @param lastCommit no segment among them has a later commit
   */
  record Plan(List<NodeFile> segments, List<NodeFile> containers, long lastCommit) {
    List<NodeFile> files() {
      return Stream.concat(segments.stream(), containers.stream()).toList();
    }
  }

  /** Gives work a snapshot that nothing else is using. */
  interface Snapshots {
    boolean query(Snapshot.Work<Boolean> work) throws IOException;
  }

  private final Committer committer;
  private final GarbageCollector collector;
  private final FairLock checkpointing = new FairLock();

  Reclaimer(Committer committer, GarbageCollector collector) {
    this.committer = committer;
    this.collector = collector;
  }

  Plan plan(Goal goal) throws IOException {
    if (goal == Goal.THOROUGH) {
      committer.commitEmpty(Journal.Reach.ALL_AND_END_SEGMENT);
      committer.commitEmpty(Journal.Reach.ALL);
    }
    List<NodeFile> segments = new ArrayList<>();
    long lastCommit = 0;
    for (Map.Entry<Integer, Node> node : committer.nodes().nodes().entrySet()) {
      List<Long> all = segmentsOf(node.getKey(), node.getValue());
      boolean appends = node.getValue().canAppend();
      // The last segment may be taking batches, and shows where the log ends.
      int old = all.size() - 1 - (appends || goal == Goal.TIDY ? goal.segmentsKept : 0);
      if (old >= (appends || goal == Goal.THOROUGH ? 1 : UNAPPENDED_SEGMENTS)) {
        all.subList(0, old)
            .forEach(
                number ->
                    segments.add(new NodeFile(node.getKey(), Location.Kind.SEGMENT.path(number))));
        lastCommit = Math.max(lastCommit, all.get(old) - 1);
      }
    }
    Set<Integer> writable = committer.writableNodes();
    List<NodeFile> sparse =
        committer.locked(
            () -> committer.snapshot().index().fileUsage().sparseContainers(goal.liveShare));
    sparse.removeIf(
        file -> !writable.contains(file.node()) || !committer.containers().tryRetire(file));
    return new Plan(segments, sparse, Math.min(lastCommit, committer.head().sequence()));
  }

  /**
   * Records the plan's segments that are empty now as garbage. A transaction that has put an extent
   * in one, and has yet to commit, has pinned an earlier commit, and so keeps it from being
   * deleted.
   */
  void release(Plan plan, Snapshots snapshots) throws IOException {
    if (plan.segments.isEmpty()) {
      return;
    }
    if (!committer.checkpoints().cover(plan.lastCommit, committer.keepers())) {
      checkpoint(committer.keepers(), snapshots);
    }
    committer.requireQuorum();
    committer.locked(() -> collector.addIfUnused(committer.head().sequence(), plan.segments));
  }

  /** Gives some nodes checkpoints up to the head, and deletes those of the other nodes. */
  void checkpoint(Set<Integer> keepers, Snapshots snapshots) throws IOException {
    Checkpoints checkpoints = committer.checkpoints();
    checkpointing.exclusively(
        () -> {
          if (!checkpoints.extend(committer.head(), keepers)) {
            snapshots.query(snapshot -> rewrite(snapshot, keepers));
          }
          committer.requireQuorum();
          checkpoints.deleteOutside(keepers);
          return true;
        });
  }

  /** Replaces the keepers' checkpoints by one that is made from the index. */
  boolean rewrite(Snapshot snapshot, Set<Integer> keepers) throws IOException {
    committer
        .checkpoints()
        .rewrite(snapshot.index().head(), snapshot.index()::forEachVerified, keepers);
    return true;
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
