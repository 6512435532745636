package io.coreraid.raid.internal.inplace;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.hdfs.internal.dfs.HdfsFile;
import io.coreraid.hdfs.internal.foreign.ProtectedFile;
import io.coreraid.hdfs.internal.foreign.ProtectedFiles;
import io.coreraid.store.internal.catalog.Row;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Predicate;

/**
 * Keeps the catalog in step with protected files, which change without notice. Every step leaves a
 * state that the next pass can continue from, so the process may be killed at any point.
 */
final class Reconciler {
  /** Bounds how long a file that has grown keeps the others waiting. */
  private static final int STEP_GROUPS = 4;

  private static final long PAUSE_NANOS = 250_000_000;
  private static final long TIMEOUT_NANOS = 120_000_000_000L;

  private final RaidContext context;
  private final RaidReport report;
  private final Replication replication;

  /** The protected files that one pass found in HDFS, and the entries of the deleted files. */
  private record Observation(List<Coverage> present, List<ProtectedFile> gone) {}

  Reconciler(RaidContext context, RaidReport report) throws IOException {
    this.context = context;
    this.report = report;
    replication = new Replication(context, report);
  }

  /**
   * Does what can be done now for these files. Returns the inode ids of the files that need another
   * pass, each with a number that changes when the file makes progress.
   */
  Map<Long, Integer> reconcile(List<Long> inodes) throws IOException {
    Observation seen = observe(inodes);
    boolean changed =
        drop(seen.gone, entry -> context.namespace().find(entry.inode(), entry.path()).isEmpty());
    for (Coverage coverage : seen.present) {
      if (coverage.isBehind() && !report.hasFailed(coverage.path())) {
        changed |= catchUp(coverage);
      }
    }
    seen = changed ? observe(inodes) : seen;
    recordRenamesAndShrinks(seen.present);
    Map<Long, Integer> waiting = replication.adjust(seen.present);
    drop(
        seen.present.stream().filter(Replication::isRestored).map(Coverage::entry).toList(),
        entry ->
            context
                .namespace()
                .find(entry.inode(), entry.path())
                .map(file -> Replication.isRestored(new Coverage(entry, file, List.of(), false)))
                .orElse(true));
    for (long group : deadRows(seen.present)) {
      inTransaction(writer -> writer.tidy(group));
    }
    return waiting;
  }

  /**
   * Reconciles files until nothing is left to do, or HDFS has made no progress for two minutes.
   * Files that are still waiting then are reported as failed.
   */
  void reconcileUntilDone(Collection<Long> inodes) throws IOException {
    Map<Long, Integer> waiting = new TreeMap<>();
    inodes.forEach(inode -> waiting.put(inode, -1));
    long deadline = System.nanoTime() + TIMEOUT_NANOS;
    while (!waiting.isEmpty() && System.nanoTime() - deadline < 0) {
      Map<Long, Integer> before = Map.copyOf(waiting);
      List<Long> all = List.copyOf(waiting.keySet());
      waiting.clear();
      for (int from = 0; from < all.size(); from += RaidContext.PAGE_FILES) {
        waiting.putAll(
            reconcile(all.subList(from, Math.min(all.size(), from + RaidContext.PAGE_FILES))));
      }
      if (waiting.equals(before)) {
        LockSupport.parkNanos(PAUSE_NANOS);
      } else {
        deadline = System.nanoTime() + TIMEOUT_NANOS;
      }
      context.rest();
    }
    for (Coverage coverage : observe(List.copyOf(waiting.keySet())).present) {
      report.failed(
          coverage.path(),
          "HDFS has not yet made or deleted its replicas; run this again, or leave it to the"
              + " service");
    }
  }

  private Observation observe(List<Long> inodes) throws IOException {
    return context
        .engine()
        .query(
            snapshot -> {
              Observation seen = new Observation(new ArrayList<>(), new ArrayList<>());
              for (long inode : inodes) {
                ProtectedFile entry =
                    new ProtectedFiles(snapshot.catalog()).find(inode).orElse(null);
                Optional<HdfsFile> file =
                    entry == null
                        ? Optional.empty()
                        : context.namespace().find(inode, entry.path());
                if (entry != null && file.isPresent()) {
                  seen.present.add(Coverage.of(snapshot.catalog(), entry, file.get()));
                } else if (entry != null) {
                  seen.gone.add(entry);
                }
              }
              return seen;
            });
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
                          transaction.catalog(), context.namespace(), seen.entry().inode());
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

  /**
   * Records the new paths of renamed files, and marks as unraiding the files that have become too
   * small to gain from parity. Neither touches a block.
   */
  private void recordRenamesAndShrinks(List<Coverage> files) throws IOException {
    Predicate<Coverage> shrunk =
        each ->
            !each.entry().unraiding()
                && each.isWhole()
                && !SkipReason.gains(
                    each.file().inode(), each.entry().shape(), each.entry().originalReplication());
    List<Coverage> changed =
        files.stream().filter(shrunk.or(each -> !each.path().equals(each.entry().path()))).toList();
    if (!changed.isEmpty()) {
      report.attempt(
          changed.get(0).path(),
          () ->
              context.change(
                  transaction -> {
                    ProtectedFiles entries = new ProtectedFiles(transaction.catalog());
                    for (Coverage each : changed) {
                      entries.claim(each.entry().inode());
                      entries
                          .find(each.entry().inode())
                          .map(entry -> entry.with(each.path(), entry.rows()))
                          .map(entry -> shrunk.test(each) ? entry.asUnraiding() : entry)
                          .ifPresent(entries::put);
                    }
                    transaction.commit();
                    return true;
                  }));
    }
  }

  /**
   * The ids of the files' groups that still have a dead row, which damage kept from being removed.
   */
  private Set<Long> deadRows(List<Coverage> files) throws IOException {
    return context
        .engine()
        .query(
            snapshot -> {
              Set<Long> groups = new TreeSet<>();
              for (long id :
                  files.stream()
                      .flatMap(each -> each.entry().groups().stream())
                      .distinct()
                      .toList()) {
                if (snapshot
                    .catalog()
                    .findGroup(id)
                    .filter(group -> group.rows().stream().anyMatch(Row::isDead))
                    .isPresent()) {
                  groups.add(id);
                }
              }
              return groups;
            });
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
