package io.coreraid.raid.internal.inplace;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.model.Cell;
import io.coreraid.hdfs.internal.foreign.ForeignReplicas;
import io.coreraid.hdfs.internal.foreign.ReplicaLayout;
import io.coreraid.hdfs.internal.foreign.ReplicaPlanner;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.Snapshot;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;

/**
 * Moves the replicas of a group's foreign blocks on to its tier, and apart. A DataNode that refuses
 * one is passed over.
 */
final class Spreading {
  private static final int TRIES = 8;

  /** Whether a group's replicas are placed well enough, and if not, why. */
  enum Readiness {
    READY,
    /** HDFS has yet to delete some replicas. */
    WAITING,
    /** No moves would make it safe with one replica. */
    CROWDED,
    DAMAGED
  }

  /** No DataNode that would help takes a replica. */
  static final class Stuck extends IOException {
    private static final long serialVersionUID = 1;

    Stuck(String cause) {
      super("its blocks could not be moved apart: " + cause);
    }
  }

  private final RaidReport report;
  private final Map<Long, Map<Cell, Set<String>>> refusals = new HashMap<>();
  private final Map<Long, String> causes = new HashMap<>();
  private final Map<Long, String> stuck = new HashMap<>();

  Spreading(RaidReport report) {
    this.report = report;
  }

  /** Spares a group's other files the same tries. */
  void requireNotStuck(long group) throws Stuck {
    String cause = stuck.get(group);
    if (cause != null) {
      throw new Stuck(cause);
    }
  }

  /** Takes a group a step towards being safe with so many replicas. */
  Readiness prepare(Snapshot snapshot, GroupEntry entry, int wanted) throws IOException {
    if (!snapshot.io().lostBlocks(entry.group()).isEmpty()) {
      return Readiness.DAMAGED;
    }
    return step(
        snapshot,
        entry,
        layout -> {
          if (wanted > 1 || layout.planner().isSafeWithOneReplica()) {
            return Optional.of(List.of());
          }
          return layout.planner().makeSafeWithOneReplica();
        });
  }

  /**
   * Takes a group a step towards having the blocks of each row and column on different DataNodes.
   */
  Readiness spread(Snapshot snapshot, GroupEntry entry) throws IOException {
    Readiness state =
        step(
            snapshot,
            entry,
            layout -> {
              List<ReplicaPlanner.Move> moves = planSpread(snapshot, entry, layout);
              return moves.isEmpty()
                      && refusals.containsKey(entry.id())
                      && !layout.planner().crowded().isEmpty()
                  ? Optional.empty()
                  : Optional.of(moves);
            });
    return state == Readiness.READY && ReplicaLayout.of(snapshot, entry, Map.of()).surplus() > 0
        ? Readiness.WAITING
        : state;
  }

  /** Whether {@link #spread} would find nothing to do. It moves nothing. */
  static boolean isSpread(Snapshot snapshot, GroupEntry entry) throws IOException {
    ReplicaLayout layout = ReplicaLayout.of(snapshot, entry, Map.of());
    return layout.surplus() == 0
        && layout.strays().isEmpty()
        && planSpread(snapshot, entry, layout).isEmpty();
  }

  private static List<ReplicaPlanner.Move> planSpread(
      Snapshot snapshot, GroupEntry entry, ReplicaLayout layout) {
    return layout
        .planner()
        .planSpread(
            cell ->
                Optional.ofNullable(snapshot.nodes().online().get(entry.home(cell)))
                    .map(Node::identity)
                    .orElse(""));
  }

  /** The planner gives no moves if none are needed, and is empty if none would do. */
  private Readiness step(
      Snapshot snapshot,
      GroupEntry entry,
      Function<ReplicaLayout, Optional<List<ReplicaPlanner.Move>>> planner)
      throws IOException {
    for (int tries = 0; tries < TRIES; tries++) {
      ReplicaLayout layout =
          ReplicaLayout.of(snapshot, entry, refusals.getOrDefault(entry.id(), Map.of()));
      Optional<List<ReplicaPlanner.Move>> moves =
          layout.strays().isEmpty()
              ? planner.apply(layout)
              : layout.planner().planArrivals(layout.strays());
      if (moves.filter(List::isEmpty).isPresent()) {
        return Readiness.READY;
      }
      if (layout.surplus() > 0) {
        return Readiness.WAITING;
      }
      if (moves.isEmpty() && layout.strays().isEmpty() && !refusals.containsKey(entry.id())) {
        return Readiness.CROWDED;
      }
      if (moves.isEmpty()) {
        break;
      }
      if (moveAny(snapshot, entry, layout, moves.get())) {
        return Readiness.WAITING;
      }
    }
    refusals.remove(entry.id());
    String cause =
        Objects.requireNonNullElse(causes.remove(entry.id()), "no DataNode of its tier has room");
    if (cause.contains("already exists")) {
      // The DataNode has yet to delete a replica that the NameNode no longer lists.
      return Readiness.WAITING;
    }
    stuck.put(entry.id(), cause);
    throw new Stuck(cause);
  }

  /** Makes moves until one fails, and returns whether any was made. */
  private boolean moveAny(
      Snapshot snapshot, GroupEntry entry, ReplicaLayout layout, List<ReplicaPlanner.Move> moves)
      throws IOException {
    boolean moved = false;
    for (ReplicaPlanner.Move move : moves) {
      int member = layout.member(move.to());
      try {
        ForeignReplicas.of(snapshot.nodes())
            .move(snapshot.io(), entry.group(), move.cell(), move.from(), member);
      } catch (InterruptedIOException e) {
        throw e;
      } catch (IOException e) {
        refusals
            .computeIfAbsent(entry.id(), id -> new HashMap<>())
            .computeIfAbsent(move.cell(), cell -> new HashSet<>())
            .add(move.to());
        causes.put(
            entry.id(),
            "node "
                + member
                + " refused one ("
                + Failures.describe(e).replaceAll("\\s+", " ")
                + ")");
        break;
      }
      report.moved();
      moved = true;
    }
    return moved;
  }
}
