package io.coreraid.raid.internal.inplace;

import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.hdfs.internal.dfs.Inode;
import io.coreraid.hdfs.internal.foreign.Restorer;
import io.coreraid.hdfs.internal.foreign.SourceEntries;
import io.coreraid.hdfs.internal.foreign.SourceEntry;
import io.coreraid.hdfs.internal.foreign.SourceLayout;
import io.coreraid.hdfs.internal.foreign.Spacing;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.View;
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
 * delete, so a file goes down to one only when every choice survives the loss of a DataNode.
 */
final class Replication {
  private final RaidSite site;
  private final Ledger ledger;
  private final List<String> snapshottable;

  /** How a group stands towards what was asked of it. */
  private enum Stand {
    READY,
    /** HDFS has yet to delete some replicas. */
    WAITING,
    /** No moves would make it safe with one replica. */
    CROWDED,
    DAMAGED
  }

  Replication(RaidSite site, Ledger ledger) throws IOException {
    this.site = site;
    this.ledger = ledger;
    snapshottable = site.names().snapshottable();
  }

  /** Whether a file that is leaving has all its replicas again, and so needs no parity. */
  static boolean isRestored(Coverage coverage) {
    return coverage.entry().leaving()
        && coverage.file().inode().replication() >= coverage.entry().original()
        && lacking(coverage) == 0;
  }

  private static int lacking(Coverage coverage) {
    return (int)
        coverage.file().pieces().stream()
            .filter(piece -> piece.copies().lasting() < coverage.entry().original())
            .count();
  }

  /**
   * Returns the files that must be looked at again, each with a number that changes as they
   * advance.
   */
  Map<Long, Integer> adjust(List<Coverage> files) throws IOException {
    Map<Long, Integer> waiting = new TreeMap<>();
    Map<Coverage, Integer> lowering = new LinkedHashMap<>();
    Map<Integer, Map<Long, Stand>> prepared = new HashMap<>();
    Map<Long, Stand> spread = new HashMap<>();
    for (Coverage each : files) {
      int now = each.file().inode().replication();
      int wanted = wanted(each);
      boolean[] again = {true};
      boolean worked =
          ledger.attempt(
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
                    && now == each.entry().target()
                    && !each.entry().leaving()) {
                  again[0] = stands(each, spread, this::spread).contains(Stand.WAITING);
                } else {
                  again[0] = each.entry().leaving() ? !isRestored(each) : each.isBehind();
                }
                return true;
              });
      if (worked && again[0] && !ledger.hasFailed(each.path())) {
        waiting.put(
            each.entry().inode(),
            Objects.hash(
                now,
                each.recorded().size(),
                each.file().pieces().stream().mapToInt(piece -> piece.copies().lasting()).sum()));
      }
    }
    lower(lowering);
    return waiting;
  }

  /** Replicas that HDFS is about to delete would pass for those that a leaving file waits for. */
  private void raise(Coverage file, int wanted) throws IOException {
    if (!file.entry().leaving()
        || !file.isWhole()
        || file.file().pieces().stream().noneMatch(piece -> piece.copies().hasSurplus())) {
      site.names().setReplication(file.entry().inode(), wanted);
    }
  }

  /** More replicas than the file first had are somebody's choice, and stay. */
  private int wanted(Coverage coverage) {
    SourceEntry entry = coverage.entry();
    int now = coverage.file().inode().replication();
    boolean covered =
        coverage.isWhole()
            && !coverage.reshaped()
            && !entry.leaving()
            && snapshottable.stream()
                .noneMatch(directory -> Inode.isWithin(coverage.path(), directory));
    return covered && now <= Math.max(entry.original(), entry.target())
        ? entry.target()
        : Math.max(now, entry.original());
  }

  /** Says whether there is any point in looking again soon. */
  private boolean prepareToLower(
      Coverage file, int wanted, Map<Long, Stand> known, Map<Coverage, Integer> lowering)
      throws IOException {
    Set<Stand> stands = stands(file, known, (view, group) -> prepare(view, group, wanted));
    if (stands.contains(Stand.DAMAGED)) {
      ledger.failed(
          file.path(), "it keeps its replicas until its groups are whole; run 'coreraid repair'");
    } else if (stands.contains(Stand.CROWDED) && file.file().inode().replication() == 2) {
      ledger.failed(
          file.path(), "it keeps 2 replicas, since there are too few DataNodes to move them apart");
    } else if (stands.contains(Stand.CROWDED) || !stands.contains(Stand.WAITING)) {
      lowering.put(file, stands.contains(Stand.CROWDED) ? 2 : wanted);
    }
    return true;
  }

  private interface Judge {
    Stand of(View view, GroupEntry group) throws IOException;
  }

  /** A group that several files share is judged once. */
  private Set<Stand> stands(Coverage file, Map<Long, Stand> known, Judge judge) throws IOException {
    Set<Stand> stands = EnumSet.noneOf(Stand.class);
    for (long id : file.entry().groups()) {
      Stand stand = known.get(id);
      if (stand == null) {
        stand =
            site.engine()
                .look(
                    view -> {
                      Optional<GroupEntry> group = view.catalog().findGroup(id);
                      return group.isEmpty() ? Stand.WAITING : judge.of(view, group.get());
                    });
        known.put(id, stand);
        site.rest();
      }
      stands.add(stand);
    }
    return stands;
  }

  private Stand prepare(View view, GroupEntry entry, int wanted) throws IOException {
    if (!view.io().survey(entry.group()).isEmpty()) {
      return Stand.DAMAGED;
    }
    SourceLayout layout = SourceLayout.of(view, entry);
    if (wanted > 1 || layout.spacing().isSafeWithOneReplica()) {
      return Stand.READY;
    }
    Optional<List<Spacing.Move>> moves =
        layout.surplus() > 0 ? Optional.of(List.of()) : layout.spacing().makeSafeWithOneReplica();
    move(view, entry.group(), layout, moves.orElse(List.of()));
    return moves.isPresent() ? Stand.WAITING : Stand.CROWDED;
  }

  private Stand spread(View view, GroupEntry entry) throws IOException {
    SourceLayout layout = SourceLayout.of(view, entry);
    if (layout.surplus() > 0) {
      return Stand.WAITING;
    }
    List<Spacing.Move> moves =
        layout
            .spacing()
            .apart(
                cell ->
                    Optional.ofNullable(view.nodes().online().get(entry.home(cell)))
                        .map(Node::identity)
                        .orElse(""));
    move(view, entry.group(), layout, moves);
    return moves.isEmpty() ? Stand.READY : Stand.WAITING;
  }

  private void move(View view, Group group, SourceLayout layout, List<Spacing.Move> moves)
      throws IOException {
    for (Spacing.Move move : moves) {
      Restorer.of(view.nodes())
          .move(view.io(), group, move.cell(), move.from(), layout.member(move.to()));
      ledger.moved();
    }
  }

  /** Under the entries' claims, so that nobody drops the parity meanwhile. */
  private void lower(Map<Coverage, Integer> files) throws IOException {
    if (files.isEmpty()) {
      return;
    }
    site.change(
        transaction -> {
          files
              .keySet()
              .forEach(
                  file -> new SourceEntries(transaction.catalog()).claim(file.entry().inode()));
          transaction.view().nodes().provider().requireCurrent();
          for (Map.Entry<Coverage, Integer> file : files.entrySet()) {
            SourceEntry entry = file.getKey().entry();
            if (Coverage.find(transaction.catalog(), site.names(), entry.inode())
                .filter(
                    now ->
                        now.entry().rows().equals(entry.rows()) && wanted(now) <= file.getValue())
                .isPresent()) {
              site.names().setReplication(entry.inode(), file.getValue());
            }
          }
          return true;
        });
  }
}
