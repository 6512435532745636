package io.coreraid.raid.internal.inplace;

import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.hdfs.internal.dfs.Inode;
import io.coreraid.hdfs.internal.foreign.ForeignReplicas;
import io.coreraid.hdfs.internal.foreign.ProtectedFile;
import io.coreraid.hdfs.internal.foreign.ProtectedFiles;
import io.coreraid.hdfs.internal.foreign.ReplicaLayout;
import io.coreraid.hdfs.internal.foreign.ReplicaPlanner;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.Snapshot;
import java.io.IOException;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;

/**
 * Sets protected files' replication, and moves their blocks apart. HDFS chooses which replicas to
 * delete, so a file goes down to one replica only when every choice survives the loss of a
 * DataNode.
 */
final class Replication {
  private final RaidContext context;
  private final RaidReport report;
  private final List<String> snapshottable;

  /** Whether a group's replicas are placed well enough, and if not, why. */
  private enum Readiness {
    READY,
    /** HDFS has yet to delete some replicas. */
    WAITING,
    /** No moves would make it safe with one replica. */
    CROWDED,
    DAMAGED
  }

  Replication(RaidContext context, RaidReport report) throws IOException {
    this.context = context;
    this.report = report;
    snapshottable = context.namespace().snapshottable();
  }

  /** Whether a file being unraided has all its replicas again, and so needs no parity. */
  static boolean isRestored(Coverage coverage) {
    return coverage.entry().unraiding()
        && coverage.file().inode().replication() >= coverage.entry().originalReplication()
        && lacking(coverage) == 0;
  }

  private static int lacking(Coverage coverage) {
    return (int)
        coverage.file().blocks().stream()
            .filter(piece -> piece.replicas().inService() < coverage.entry().originalReplication())
            .count();
  }

  /**
   * Takes each file a step towards its wanted replication and placement. Returns the inode ids of
   * the files that need another pass, each with a number that changes when the file makes progress.
   */
  Map<Long, Integer> adjust(List<Coverage> files) throws IOException {
    Map<Long, Integer> waiting = new TreeMap<>();
    Map<Coverage, Integer> lowering = new LinkedHashMap<>();
    Map<Integer, Map<Long, Readiness>> prepared = new HashMap<>();
    Map<Long, Readiness> spread = new HashMap<>();
    for (Coverage each : files) {
      int now = each.file().inode().replication();
      int wanted = wanted(each);
      boolean[] again = {true};
      boolean worked =
          report.attempt(
              each.path(),
              () -> {
                if (wanted > now) {
                  raise(each, wanted);
                } else if (wanted < now) {
                  again[0] =
                      prepareToLower(
                          each,
                          wanted,
                          prepared.computeIfAbsent(wanted, key -> new HashMap<>()),
                          lowering);
                } else if (each.isWhole()
                    && now == each.entry().targetReplication()
                    && !each.entry().unraiding()) {
                  again[0] = readinessOf(each, spread, this::spread).contains(Readiness.WAITING);
                } else {
                  again[0] = each.entry().unraiding() ? !isRestored(each) : each.isBehind();
                }
                return true;
              });
      if (worked && again[0] && !report.hasFailed(each.path())) {
        waiting.put(
            each.entry().inode(),
            Objects.hash(
                now,
                each.recorded().size(),
                each.file().blocks().stream()
                    .mapToInt(piece -> piece.replicas().inService())
                    .sum()));
      }
    }
    lower(lowering);
    return waiting;
  }

  /**
   * Raises a file's replication. A file being unraided first waits until HDFS has deleted its
   * surplus replicas, which would otherwise be mistaken for the restored replicas.
   */
  private void raise(Coverage file, int wanted) throws IOException {
    if (!file.entry().unraiding()
        || !file.isWhole()
        || file.file().blocks().stream().noneMatch(piece -> piece.replicas().hasSurplus())) {
      context.namespace().setReplication(file.entry().inode(), wanted);
    }
  }

  /**
   * The replication that a file should have now: its target while parity covers it, and otherwise
   * at least its original. A replication above both was set by a user, and is kept.
   */
  private int wanted(Coverage coverage) {
    ProtectedFile entry = coverage.entry();
    int now = coverage.file().inode().replication();
    boolean covered =
        coverage.isWhole()
            && !coverage.reshaped()
            && !entry.unraiding()
            && snapshottable.stream()
                .noneMatch(directory -> Inode.isWithin(coverage.path(), directory));
    return covered && now <= Math.max(entry.originalReplication(), entry.targetReplication())
        ? entry.targetReplication()
        : Math.max(now, entry.originalReplication());
  }

  /**
   * Adds the file to {@code lowering} if its groups are ready for fewer replicas, or reports why
   * they cannot be. Always returns true: the file needs another pass unless it has failed.
   */
  private boolean prepareToLower(
      Coverage file, int wanted, Map<Long, Readiness> known, Map<Coverage, Integer> lowering)
      throws IOException {
    Set<Readiness> states =
        readinessOf(file, known, (snapshot, group) -> prepare(snapshot, group, wanted));
    if (states.contains(Readiness.DAMAGED)) {
      report.failed(
          file.path(), "it keeps its replicas until its groups are whole; run 'coreraid repair'");
    } else if (states.contains(Readiness.CROWDED) && file.file().inode().replication() == 2) {
      report.failed(
          file.path(), "it keeps 2 replicas, since there are too few DataNodes to move them apart");
    } else if (states.contains(Readiness.CROWDED) || !states.contains(Readiness.WAITING)) {
      lowering.put(file, states.contains(Readiness.CROWDED) ? 2 : wanted);
    }
    return true;
  }

  private interface Assessor {
    Readiness of(Snapshot snapshot, GroupEntry group) throws IOException;
  }

  /**
   * The states of a file's groups. {@code known} caches them, so a group that several files share
   * is assessed once.
   */
  private Set<Readiness> readinessOf(Coverage file, Map<Long, Readiness> known, Assessor assessor)
      throws IOException {
    Set<Readiness> states = EnumSet.noneOf(Readiness.class);
    for (long id : file.entry().groups()) {
      Readiness readiness = known.get(id);
      if (readiness == null) {
        readiness =
            context
                .engine()
                .query(
                    snapshot -> {
                      Optional<GroupEntry> group = snapshot.catalog().findGroup(id);
                      return group.isEmpty()
                          ? Readiness.WAITING
                          : assessor.of(snapshot, group.get());
                    });
        known.put(id, readiness);
        context.rest();
      }
      states.add(readiness);
    }
    return states;
  }

  private Readiness prepare(Snapshot snapshot, GroupEntry entry, int wanted) throws IOException {
    if (!snapshot.io().lostBlocks(entry.group()).isEmpty()) {
      return Readiness.DAMAGED;
    }
    ReplicaLayout layout = ReplicaLayout.of(snapshot, entry);
    if (wanted > 1 || layout.planner().isSafeWithOneReplica()) {
      return Readiness.READY;
    }
    Optional<List<ReplicaPlanner.Move>> moves =
        layout.surplus() > 0 ? Optional.of(List.of()) : layout.planner().makeSafeWithOneReplica();
    move(snapshot, entry.group(), layout, moves.orElse(List.of()));
    return moves.isPresent() ? Readiness.WAITING : Readiness.CROWDED;
  }

  private Readiness spread(Snapshot snapshot, GroupEntry entry) throws IOException {
    ReplicaLayout layout = ReplicaLayout.of(snapshot, entry);
    if (layout.surplus() > 0) {
      return Readiness.WAITING;
    }
    List<ReplicaPlanner.Move> moves =
        layout
            .planner()
            .planSpread(
                cell ->
                    Optional.ofNullable(snapshot.nodes().online().get(entry.home(cell)))
                        .map(Node::identity)
                        .orElse(""));
    move(snapshot, entry.group(), layout, moves);
    return moves.isEmpty() ? Readiness.READY : Readiness.WAITING;
  }

  private void move(
      Snapshot snapshot, Group group, ReplicaLayout layout, List<ReplicaPlanner.Move> moves)
      throws IOException {
    for (ReplicaPlanner.Move move : moves) {
      ForeignReplicas.of(snapshot.nodes())
          .move(snapshot.io(), group, move.cell(), move.from(), layout.member(move.to()));
      report.moved();
    }
  }

  /**
   * Lowers the files' replication while their entries are claimed, so that no concurrent
   * transaction drops the parity meanwhile.
   */
  private void lower(Map<Coverage, Integer> files) throws IOException {
    if (files.isEmpty()) {
      return;
    }
    context.change(
        transaction -> {
          files
              .keySet()
              .forEach(
                  file -> new ProtectedFiles(transaction.catalog()).claim(file.entry().inode()));
          transaction.snapshot().nodes().provider().requireCurrent();
          for (Map.Entry<Coverage, Integer> file : files.entrySet()) {
            ProtectedFile entry = file.getKey().entry();
            if (Coverage.find(transaction.catalog(), context.namespace(), entry.inode())
                .filter(
                    now ->
                        now.entry().rows().equals(entry.rows()) && wanted(now) <= file.getValue())
                .isPresent()) {
              context.namespace().setReplication(entry.inode(), file.getValue());
            }
          }
          return true;
        });
  }
}
