package io.coreraid.store.internal.journal;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.group.NodeFailure;
import io.coreraid.blocks.internal.io.Monitors;
import io.coreraid.blocks.internal.io.Shortage;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.blocks.internal.log.LogReader;
import io.coreraid.blocks.internal.log.LogWriter;
import io.coreraid.blocks.internal.log.Trailer;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.store.internal.catalog.Entry;
import io.coreraid.store.internal.catalog.Index;
import java.io.Closeable;
import java.io.IOException;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.Executor;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Appends commits to the nodes' logs. A keeper gets each commit's record. Any other node gets a
 * batch only with a commit that has extents on it. One thread commits at a time.
 */
public final class Journal implements Closeable {
  /** On a small node a segment is this many times smaller than the node. */
  private static final int SEGMENTS_PER_NODE = 512;

  private static final int MIN_SEGMENT_BYTES = 256 << 10;
  private static final byte[] NO_RECORD = {};

  /** Which nodes a commit goes to, and waits for. */
  public enum Reach {
    /** The keepers and the nodes with extents, of which it waits for no more than it must. */
    NEEDED,
    /** Every node. It waits for them all, and so shows which of them take writes. */
    ALL,
    /** Like {@link #ALL}, and ends each log's segment. */
    ALL_AND_END_SEGMENT
  }

  private final long store;
  private final Fanout nodes;
  private final Executor executor;
  private final Map<Integer, LogWriter> logs = new ConcurrentSkipListMap<>();
  private Set<Integer> lastSentTo = Set.of();

  /** What the committing thread waits for, so that it is woken only once. */
  private BooleanSupplier awaitedState = () -> false;

  public Journal(long store, Fanout nodes, Executor executor) {
    this.store = store;
    this.nodes = nodes;
    this.executor = executor;
  }

  /**
   * Opens each node's log. Its last segment is continued only if it ends cleanly, holds all that
   * the catalog says, and is not on one of the {@code suspect} nodes, whose writes may have been
   * lost.
   */
  public void open(Index index, long segmentBytes, Set<Integer> suspect) throws IOException {
    long nextSequence = index.head().sequence() + 1;
    for (Map.Entry<Integer, Node> each : nodes.nodes().entrySet()) {
      int id = each.getKey();
      Node node = each.getValue();
      long limit;
      List<Long> segments;
      LogReader.Tail tail;
      try {
        limit =
            Math.min(
                segmentBytes,
                Math.max(MIN_SEGMENT_BYTES, node.capacityBytes() / SEGMENTS_PER_NODE));
        LogReader reader = new LogReader(node, store);
        segments = reader.segments();
        tail = reader.tail();
      } catch (IOException e) {
        nodes.drop(id, e);
        continue;
      }
      Trailer last = tail.clean() && !suspect.contains(id) ? tail.last() : null;
      if (last != null
          && last.end() < limit
          && last.end()
              >= index
                  .fileUsage()
                  .sizeOf(new NodeFile(id, Location.Kind.SEGMENT.path(last.segment())))) {
        logs.put(id, new LogWriter(node, store, last.segment(), last.end(), limit, this::wake));
      } else {
        long segment =
            Math.max(nextSequence, segments.isEmpty() ? 0 : segments.get(segments.size() - 1) + 1);
        logs.put(id, new LogWriter(node, store, segment, 0, limit, this::wake));
      }
    }
  }

  /** The log of a node that was online when the logs were opened. */
  public @Nullable LogWriter log(int node) {
    return logs.get(node);
  }

  /** How many segments the busiest log has filled since the logs were opened. */
  public long segmentsFilled() {
    return logs.values().stream().mapToLong(LogWriter::segmentsFilled).max().orElse(0);
  }

  /**
   * Returns once the commit's extents are durable, and its record is on {@code copies} keepers, or
   * on all that have not failed. Throws if a node with extents fails; the caller must then {@link
   * #retract} the commit.
   */
  public void append(
      Stamp stamp, Entry.Source changes, Collection<Integer> keepers, int copies, Reach reach)
      throws IOException {
    append(stamp, changes, keepers, copies, reach, stamp.logged().keySet());
  }

  /** Appends a commit that some node has already to every keeper's log, without its extents. */
  public void repeat(Replay.Found commit, Collection<Integer> keepers) throws IOException {
    append(commit.stamp(), commit.link()::read, keepers, keepers.size(), Reach.ALL, Set.of());
  }

  private void append(
      Stamp stamp,
      Entry.Source changes,
      Collection<Integer> keepers,
      int copies,
      Reach reach,
      Set<Integer> touched)
      throws IOException {
    lastSentTo = Set.of();

    requireSound(touched);
    WireWriter out = new WireWriter();
    JournalFormat.write(stamp, changes, nodes.dataKey(), out::raw);
    byte[] record = out.toBytes();
    Set<Integer> targets = new TreeSet<>(nodes.nodes().keySet());
    targets.removeIf(id -> reach == Reach.NEEDED && !keepers.contains(id) && !touched.contains(id));
    lastSentTo = targets;
    for (int id : targets) {
      requireNonNull(logs.get(id))
          .seal(
              stamp.sequence(),
              stamp.id(),
              keepers.contains(id) ? record : NO_RECORD,
              reach == Reach.ALL_AND_END_SEGMENT,
              executor);
    }
    Collection<Integer> awaited = reach == Reach.NEEDED ? touched : targets;
    synchronized (this) {
      awaitedState = () -> isDone(targets, awaited, keepers, copies);
      Monitors.await(this, awaitedState);
    }
    noteFailures();
    for (LogWriter log : logs.values()) {
      Optional.ofNullable(log.failure()).ifPresent(Shortage::throwIfBehind);
    }
    for (int id : touched) {
      if (!targets.contains(id) || !requireNonNull(logs.get(id)).isSynced()) {
        requireSound(Set.of(id));
      }
    }
  }

  /**
   * Takes the last commit back from the nodes it was sent to, and says whether it is surely gone.
   * No commit may follow.
   */
  public boolean retract() {

    boolean gone = true;
    for (int id : lastSentTo) {
      try {
        requireNonNull(logs.get(id)).retractLast();
      } catch (IOException | Shortage e) {
        gone = false;
      }
    }
    lastSentTo = Set.of();
    return gone;
  }

  /** Waits for the keepers that are behind. */
  @Override
  public void close() {
    logs.values().forEach(LogWriter::close);
    noteFailures();
  }

  private boolean isDone(
      Set<Integer> targets, Collection<Integer> awaited, Collection<Integer> keepers, int copies) {
    int synced = 0;
    boolean anyPending = false;
    for (int id : targets) {
      LogWriter log = requireNonNull(logs.get(id));
      if (log.isSynced()) {
        synced += keepers.contains(id) ? 1 : 0;
      } else if (log.failure() == null) {
        if (awaited.contains(id)) {
          return false;
        }
        anyPending = true;
      }
    }
    return synced >= copies || !anyPending;
  }

  private synchronized void wake() {
    if (awaitedState.getAsBoolean()) {
      notifyAll();
    }
  }

  private void noteFailures() {
    logs.forEach(
        (id, log) -> {
          IOException failure = log.failure();
          if (failure != null && Shortage.behind(failure).isEmpty()) {
            nodes.drop(id, failure);
          }
        });
  }

  private void requireSound(Set<Integer> touched) throws IOException {
    noteFailures();
    for (int id : touched) {
      IOException failure = nodes.failures().get(id);
      if (failure != null) {
        throw NodeFailure.writing(id, requireNonNull(logs.get(id)).node(), failure);
      }
    }
  }
}
