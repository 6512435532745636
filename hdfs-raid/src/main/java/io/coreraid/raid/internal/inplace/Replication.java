package io.coreraid.raid.internal.inplace;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.hdfs.internal.dfs.Inode;
import io.coreraid.hdfs.internal.foreign.ProtectedFile;
import io.coreraid.hdfs.internal.foreign.ProtectedFile.Flag;
import io.coreraid.hdfs.internal.foreign.ProtectedFiles;
import io.coreraid.raid.internal.inplace.Spreading.Readiness;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.LocalState.Mark;
import io.coreraid.store.internal.engine.Snapshot;
import java.io.IOException;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;

/**
 * Sets protected files' replication, and has their blocks moved apart. HDFS chooses which replicas
 * to delete, so a file goes down to one replica only when every choice survives the loss of a
 * DataNode.
 */
final class Replication {
  private final RaidContext context;
  private final RaidReport report;
  private final List<String> snapshotted;
  private final Spreading spreading;

  /** What replicas may still take for these snapshots; -1 until it is needed. */
  private long allowanceBytes = -1;

  Replication(RaidContext context, RaidReport report) throws IOException {
    this.context = context;
    this.report = report;
    snapshotted = context.namespace().snapshottable(1);
    spreading = new Spreading(report);
  }

  /** The directories that have HDFS snapshots. */
  List<String> snapshotted() {
    return snapshotted;
  }

  Optional<String> snapshottedAbove(String path) {
    return snapshotted.stream().filter(directory -> Inode.isWithin(path, directory)).findAny();
  }

  boolean mayBeInSnapshot(ProtectedFile entry, String path) {
    return entry.is(Flag.SNAPSHOTTED) ? !snapshotted.isEmpty() : snapshottedAbove(path).isPresent();
  }

  /** HDFS may take a deleted file back to the replication that it had when a snapshot was taken. */
  void warnOfDeletions(List<ProtectedFile> gone) {
    List<String> paths =
        gone.stream()
            .filter(
                entry ->
                    entry.targetReplication() < entry.originalReplication()
                        && mayBeInSnapshot(entry, entry.path()))
            .map(ProtectedFile::path)
            .toList();
    if (!paths.isEmpty()) {
      context.warn(
          paths.get(0)
              + (paths.size() > 1 ? " and " + (paths.size() - 1) + " more were" : " was")
              + " deleted; a snapshot's copy has no parity and may have one replica, so copy it out"
              + " if you need it");
    }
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
   * What one pass has learnt of the groups, which several files may share, and what it has decided.
   */
  static final class Pass {
    /**
     * The inodes of the files that need another pass, each with a number that changes when the file
     * makes progress.
     */
    final Map<Long, Integer> waiting = new TreeMap<>();

    /** The files whose blocks cannot be placed as their parity needs. */
    final Set<Long> stuck = new HashSet<>();

    private final Map<Coverage, Integer> lowering = new LinkedHashMap<>();
    private final Map<Integer, Map<Long, Readiness>> prepared = new HashMap<>();
    private final Map<Long, Readiness> spread = new HashMap<>();
    private final Map<String, Long> raisedForSnapshots = new TreeMap<>();
  }

  /**
   * Takes each file a step towards its wanted replication and placement. Nothing is to be done for
   * the groups that are {@code apart}.
   */
  Pass adjust(List<Coverage> files, Set<Long> apart) throws IOException {
    Pass pass = new Pass();
    apart.forEach(group -> pass.spread.put(group, Readiness.READY));
    for (Coverage each : files) {
      boolean[] again = {true};
      if (report.attempt(each.path(), () -> again[0] = adjust(each, pass))
          && again[0]
          && (each.entry().unraiding() || !report.hasFailed(each.path()))) {
        pass.waiting.put(
            each.entry().inode(),
            Objects.hash(
                each.file().inode().replication(),
                each.recorded().size(),
                each.file().blocks().stream().map(piece -> piece.replicas().sound()).toList()));
      }
    }
    lower(pass.lowering);
    if (!pass.raisedForSnapshots.isEmpty()) {
      context.setMark(Mark.ALLOWANCE, allowanceBytes);
    }
    pass.raisedForSnapshots.forEach(
        (directory, bytes) ->
            context.warn(
                "protected files under "
                    + directory
                    + " get their replicas back, which takes "
                    + Sizes.format(bytes)
                    + " more: its snapshots would outlive their parity. Deleting the snapshots"
                    + " undoes that"));
    return pass;
  }

  /** Returns whether the file needs another pass. */
  private boolean adjust(Coverage file, Pass pass) throws IOException {
    ProtectedFile entry = file.entry();
    int now = file.file().inode().replication();
    int wanted = wanted(file);
    try {
      if (wanted > now) {
        raise(file, wanted, pass);
      } else if (wanted < now) {
        prepareToLower(file, wanted, pass);
      } else if (file.isWhole() && now == entry.targetReplication() && !entry.unraiding()) {
        return readinessOf(file, pass.spread, spreading::spread).contains(Readiness.WAITING);
      } else {
        return entry.unraiding() ? !isRestored(file) : file.isBehind();
      }
      return true;
    } catch (Spreading.Stuck e) {
      pass.stuck.add(entry.inode());
      throw entry.is(Flag.NEW)
          ? new IOException(
              e.getMessage()
                  + "; it goes back to "
                  + entry.originalReplication()
                  + " replicas and no parity",
              e)
          : e;
    }
  }

  /**
   * Raises a file's replication. A file being unraided first waits until HDFS has deleted its
   * surplus replicas, which would otherwise be mistaken for the restored replicas.
   */
  private void raise(Coverage file, int wanted, Pass pass) throws IOException {
    Inode inode = file.file().inode();
    Optional<String> directory =
        snapshottedAbove(file.path()).filter(any -> file.isWhole() && !file.entry().unraiding());
    if (directory.isPresent()) {
      long bytes = inode.length() * (wanted - inode.replication());
      if (bytes > allowance()) {
        throw new IOException(
            "the snapshots of "
                + directory.get()
                + " would outlive its parity, and HDFS has too little room to give it its replicas"
                + " back");
      }
      allowanceBytes -= bytes;
      pass.raisedForSnapshots.merge(directory.get(), bytes, Long::sum);
    }
    if (!file.entry().unraiding() || !file.isWhole() || !file.hasSurplus()) {
      context.namespace().setReplication(file.entry().inode(), wanted);
    }
  }

  /**
   * It is half of what was free when the snapshots were first seen, since free space lags behind
   * the replicas that have been asked for.
   */
  private long allowance() throws IOException {
    if (allowanceBytes < 0) {
      if (context.mark(Mark.ALLOWANCE_FOR) != snapshotted.hashCode()) {
        context.setMark(Mark.ALLOWANCE, context.namespace().freeBytes() / 2);
        context.setMark(Mark.ALLOWANCE_FOR, snapshotted.hashCode());
      }
      allowanceBytes = context.mark(Mark.ALLOWANCE);
    }
    return allowanceBytes;
  }

  /**
   * The replication that a file should have now: its target while parity covers it, and otherwise
   * at least its original. A replication above both was set by a user, and is kept.
   */
  int wanted(Coverage coverage) {
    ProtectedFile entry = coverage.entry();
    int now = coverage.file().inode().replication();
    boolean covered =
        coverage.isWhole()
            && !coverage.reshaped()
            && !entry.unraiding()
            && !mayBeInSnapshot(entry, coverage.path());
    return covered && now <= Math.max(entry.originalReplication(), entry.targetReplication())
        ? entry.targetReplication()
        : Math.max(now, entry.originalReplication());
  }

  /**
   * Has the pass lower the file if its groups are ready for fewer replicas, or reports why they
   * cannot be.
   */
  private void prepareToLower(Coverage file, int wanted, Pass pass) throws IOException {
    Set<Readiness> states =
        readinessOf(
            file,
            pass.prepared.computeIfAbsent(wanted, key -> new HashMap<>()),
            (snapshot, group) -> spreading.prepare(snapshot, group, wanted));
    if (states.contains(Readiness.DAMAGED)) {
      report.failed(
          file.path(), "it keeps its replicas until its groups are whole; run 'coreraid repair'");
    } else if (states.contains(Readiness.CROWDED) && file.file().inode().replication() == 2) {
      report.failed(
          file.path(), "it keeps 2 replicas, since there are too few DataNodes to move them apart");
    } else if (states.contains(Readiness.CROWDED) || !states.contains(Readiness.WAITING)) {
      pass.lowering.put(file, states.contains(Readiness.CROWDED) ? 2 : wanted);
    }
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
        spreading.requireNotStuck(id);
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
            if (Coverage.find(transaction.snapshot(), context.namespace(), entry.inode())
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
