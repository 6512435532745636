package io.coreraid.raid.internal.inplace;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.hdfs.internal.foreign.ProtectedFile;
import io.coreraid.hdfs.internal.foreign.ProtectedFile.Flag;
import io.coreraid.hdfs.internal.foreign.ProtectedFiles;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.Row;
import io.coreraid.store.internal.engine.Snapshot;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.locks.LockSupport;

/**
 * Keeps the catalog in step with protected files, which change without notice. Every step leaves a
 * state that the next pass can continue from, so the process may be killed at any point.
 */
final class Reconciler {
  /** Bounds how long a file that has grown keeps the others waiting. */
  private static final int STEP_GROUPS = 4;

  private static final long PAUSE_NANOS = 250_000_000;
  private static final long TIMEOUT_NANOS = 120_000_000_000L;

  /** A NameNode that deletes surplus replicas at all begins within seconds. */
  private static final long DELETION_NANOS = 20_000_000_000L;

  private final RaidContext context;
  private final RaidReport report;
  private final Replication replication;

  Reconciler(RaidContext context, RaidReport report) throws IOException {
    this.context = context;
    this.report = report;
    replication = new Replication(context, report);
  }

  /** The directories that have HDFS snapshots. */
  List<String> snapshotted() {
    return replication.snapshotted();
  }

  /**
   * Does what can be done now for these files, and records which are unfinished. Returns the inode
   * ids of the files that need another pass, each with a number that changes when the file makes
   * progress.
   *
   * @param unmoved whether most of the files are likely to be where they were last seen
   */
  Map<Long, Integer> reconcile(List<Long> inodes, boolean unmoved) throws IOException {
    Observation seen = observe(inodes, unmoved);
    replication.warnOfDeletions(seen.gone());
    boolean changed =
        drop(seen.gone(), entry -> context.namespace().find(entry.inode(), entry.path()).isEmpty());
    Set<Long> changing = new HashSet<>();
    for (Coverage coverage : seen.present()) {
      if (!coverage.isWhole()) {
        changing.add(coverage.entry().inode());
      }
      if (coverage.isBehind() && !report.hasFailed(coverage.path())) {
        changed |= catchUp(coverage);
      }
    }
    Observation now = changed ? observe(inodes, unmoved) : seen;
    List<Coverage> files = new ArrayList<>();
    Map<ProtectedFile, ProtectedFile> revisions = new LinkedHashMap<>();
    for (Coverage file : now.present()) {
      files.add(file.with(revised(file, changing.contains(file.entry().inode()))));
      revisions.put(file.entry(), files.get(files.size() - 1).entry());
    }
    now.gone().forEach(entry -> revisions.put(entry, entry.with(Flag.UNFINISHED, true)));
    // Replicas are given back even if nothing can be recorded.
    boolean recorded =
        revisions.isEmpty()
            || report.attempt(revisions.keySet().iterator().next().path(), () -> record(revisions));

    Set<Long> apart = new HashSet<>();
    Set<Long> untidy = new TreeSet<>();
    context.engine().query(snapshot -> survey(snapshot, now, unmoved, apart, untidy));
    Replication.Pass pass = replication.adjust(files, apart);
    for (long group : untidy) {
      inTransaction(writer -> writer.tidy(group));
    }
    if (!recorded) {
      record(revisions);
    }
    conclude(now.present(), files, pass);
    return pass.waiting;
  }

  /**
   * Finds the groups that need no move, if they can be looked up {@code together}, and those with a
   * dead row that damage kept from being removed.
   */
  private static boolean survey(
      Snapshot snapshot, Observation seen, boolean together, Set<Long> apart, Set<Long> untidy)
      throws IOException {
    for (GroupEntry group : together ? seen.prefetchGroups(snapshot) : seen.groups(snapshot)) {
      if (together && Spreading.isSpread(snapshot, group)) {
        apart.add(group.id());
      }
      if (group.rows().stream().anyMatch(Row::isDead)) {
        untidy.add(group.id());
      }
    }
    return true;
  }

  /**
   * The entry with the file's new path and a replication that a user has set. A file that has
   * become too small to gain from parity is to lose it.
   */
  private ProtectedFile revised(Coverage file, boolean changing) {
    boolean held = replication.mayBeInSnapshot(file.entry(), file.path());
    ProtectedFile entry =
        file.entry()
            .with(file.path(), file.entry().rows())
            .with(Flag.INDEXED, true)
            .with(Flag.SNAPSHOTTED, held);
    int now = file.file().inode().replication();
    // A run that could record nothing has still given replicas back.
    boolean ours = now == entry.originalReplication() && (changing || held);
    if (entry.is(Flag.STEADY) && now != entry.targetReplication() && !ours) {
      context.warn(
          "someone set the replication of "
              + file.path()
              + " to "
              + now
              + ", and it stays so beside the parity; 'coreraid raid' or 'unraid' changes that");
      entry = entry.pinnedAt(now);
    }
    if (!entry.unraiding()
        && file.isWhole()
        && !SkipReason.gains(file.file().inode(), entry.shape(), entry.originalReplication())) {
      return entry.asUnraiding();
    }
    boolean due = replication.wanted(file.with(entry)) != now;
    return entry
        .with(Flag.STEADY, entry.is(Flag.STEADY) && !due && now == entry.targetReplication())
        .with(Flag.UNFINISHED, due || entry.is(Flag.UNFINISHED));
  }

  /**
   * Drops the parity of the files that have their replicas back, and records how far the others
   * have come.
   */
  private void conclude(List<Coverage> seen, List<Coverage> files, Replication.Pass pass)
      throws IOException {
    Map<ProtectedFile, ProtectedFile> revisions = new LinkedHashMap<>();
    for (int i = 0; i < files.size(); i++) {
      Coverage file = files.get(i);
      ProtectedFile entry = file.entry();
      if (entry.is(Flag.NEW) && pass.stuck.contains(entry.inode())) {
        revisions.put(entry, entry.asUnraiding());
        pass.waiting.put(entry.inode(), 0);
        continue;
      }
      if (!seen.get(i).entry().path().equals(entry.path())) {
        // A change since the look may have been announced before the new path was recorded.
        pass.waiting.putIfAbsent(entry.inode(), 0);
      }
      boolean unfinished =
          entry.unraiding()
              || pass.waiting.containsKey(entry.inode())
              || report.hasFailed(file.path());
      ProtectedFile next = entry.with(Flag.UNFINISHED, unfinished);
      revisions.put(
          entry,
          !unfinished && file.file().inode().replication() == entry.targetReplication()
              ? next.with(Flag.STEADY, true).with(Flag.NEW, false)
              : next);
    }
    record(revisions);
    drop(
        files.stream().filter(Replication::isRestored).map(Coverage::entry).toList(),
        entry ->
            context
                .namespace()
                .find(entry.inode(), entry.path())
                .map(file -> Replication.isRestored(new Coverage(entry, file, List.of(), false)))
                .orElse(true));
  }

  /** Replaces each entry by its revision, unless someone has changed it meanwhile. */
  private boolean record(Map<ProtectedFile, ProtectedFile> revisions) throws IOException {
    revisions.entrySet().removeIf(revision -> revision.getKey().equals(revision.getValue()));
    return revisions.isEmpty()
        || context.change(
            transaction -> {
              ProtectedFiles entries = new ProtectedFiles(transaction.catalog());
              revisions.keySet().forEach(entry -> entries.claim(entry.inode()));
              for (Map.Entry<ProtectedFile, ProtectedFile> revision : revisions.entrySet()) {
                ProtectedFile now = entries.find(revision.getKey().inode()).orElse(null);
                if (now != null) {
                  entries.put(
                      now.equals(revision.getKey())
                          ? revision.getValue()
                          : now.with(Flag.UNFINISHED, true));
                }
              }
              transaction.commit();
              return true;
            });
  }

  /**
   * Reconciles files until nothing is left to do, or HDFS has stopped making progress. Files that
   * are still waiting then are reported as failed.
   */
  void reconcileUntilDone(Collection<Long> inodes) throws IOException {
    Map<Long, Integer> waiting = new TreeMap<>();
    inodes.forEach(inode -> waiting.put(inode, -1));
    long progress = System.nanoTime();
    while (!waiting.isEmpty()) {
      Map<Long, Integer> before = Map.copyOf(waiting);
      waiting.clear();
      waiting.putAll(reconcileAll(new TreeSet<>(before.keySet()), true));
      if (!waiting.equals(before)) {
        progress = System.nanoTime();
      } else if (System.nanoTime() - progress > DELETION_NANOS
          && givesUp(waiting.keySet(), System.nanoTime() - progress > TIMEOUT_NANOS)) {
        return;
      } else {
        LockSupport.parkNanos(PAUSE_NANOS);
      }
    }
  }

  /** Like {@link #reconcile}, for any number of files. */
  Map<Long, Integer> reconcileAll(Collection<Long> inodes, boolean unmoved) throws IOException {
    Map<Long, Integer> waiting = new TreeMap<>();
    List<Long> all = List.copyOf(inodes);
    for (Range page : new Range(0, all.size()).split(RaidContext.PAGE_FILES)) {
      waiting.putAll(reconcile(all.subList(page.start(), page.end()), unmoved));
      context.rest();
    }
    return waiting;
  }

  /**
   * Reports the files as failed if it is {@code late}, or if the NameNode is keeping their surplus
   * replicas.
   */
  private boolean givesUp(Set<Long> inodes, boolean late) throws IOException {
    List<Coverage> files = observe(List.copyOf(inodes), true).present();
    boolean surplus = files.stream().anyMatch(Coverage::hasSurplus);
    for (Coverage file : surplus || late ? files : List.<Coverage>of()) {
      report.failed(
          file.path(),
          (surplus
                  ? "the NameNode is not deleting surplus replicas, as after a failover or a"
                      + " restart until every DataNode has sent a block report (see 'hdfs"
                      + " dfsadmin -triggerBlockReport')"
                  : "HDFS has not yet made its replicas")
              + "; run this again, or leave it to the service");
    }
    return surplus || late;
  }

  private Observation observe(List<Long> inodes, boolean unmoved) throws IOException {
    return context
        .engine()
        .query(snapshot -> Observation.of(snapshot, context.namespace(), inodes, unmoved));
  }

  private interface Condition {
    boolean holds(ProtectedFile entry) throws IOException;
  }

  /**
   * Drops the entries and parity of the candidates for which {@code still} holds, in one commit so
   * that each column is rebuilt once. Returns false if there were no candidates, or it failed.
   */
  private boolean drop(List<ProtectedFile> candidates, Condition still) throws IOException {
    return !candidates.isEmpty()
        && report.attempt(
            candidates.get(0).path(),
            () ->
                context.change(
                    transaction -> {
                      ProtectedFiles entries = new ProtectedFiles(transaction.catalog());
                      candidates.forEach(entry -> entries.claim(entry.inode()));
                      try (RowWriter writer = new RowWriter(transaction, context.progress())) {
                        for (ProtectedFile candidate : candidates) {
                          Optional<ProtectedFile> entry = entries.find(candidate.inode());
                          if (entry.isPresent() && still.holds(entry.get())) {
                            writer.drop(entry.get());
                          }
                        }
                        writer.commit();
                      }
                      return true;
                    }));
  }

  private boolean catchUp(Coverage seen) throws IOException {
    return report.attempt(
        seen.path(),
        () ->
            context.change(
                transaction -> {
                  new ProtectedFiles(transaction.catalog()).claim(seen.entry().inode());
                  Optional<Coverage> now =
                      Coverage.find(
                          transaction.snapshot(), context.namespace(), seen.entry().inode());
                  if (now.isPresent() && SkipReason.hasOddBlocks(now.get().file())) {
                    new ProtectedFiles(transaction.catalog()).put(now.get().entry().asUnraiding());
                    transaction.commit();
                  } else if (now.isPresent() && now.get().isBehind()) {
                    try (RowWriter writer = new RowWriter(transaction, context.progress())) {
                      writer.catchUp(now.get(), STEP_GROUPS * now.get().entry().shape().t());
                      writer.commit();
                    }
                  }
                  return true;
                }));
  }

  private void inTransaction(Pipeline.Receiver<RowWriter> work) throws IOException {
    context.change(
        transaction -> {
          try (RowWriter writer = new RowWriter(transaction, context.progress())) {
            work.accept(writer);
            writer.commit();
          }
          return true;
        });
  }
}
