package io.coreraid.raid.internal.inplace;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.hdfs.internal.dfs.Inode;
import io.coreraid.hdfs.internal.foreign.ProtectedFile;
import io.coreraid.hdfs.internal.foreign.ProtectedFiles;
import io.coreraid.store.internal.catalog.RowId;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.repair.Repair;
import java.io.IOException;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Predicate;
import java.util.stream.Stream;

/** Repairs files that are protected in place, on request. */
public final class RaidRepair {
  private RaidRepair() {}

  /**
   * Repairs the whole store, and the files that have only HDFS-RAID's parity. Files are reconciled
   * first, because a stale row makes its columns useless for XOR repair.
   */
  public static Repair.Result repair(Engine engine, Progress progress) throws IOException {
    RaidContext context = RaidContext.of(engine, progress);
    RaidReport report = new RaidReport(false);
    reconcileAll(context, new RaidReport(false));
    context.warnOfSnapshottable(context.namespace().snapshottable(0));
    Repair.Result own = engine.inSteps(steps -> Repair.run(steps, progress));
    int[] old = {0};
    report.attempt(
        "HDFS-RAID's parity",
        () ->
            old[0] =
                Migration.repair(context, context.namespace().corruptFiles("/").keySet(), report));
    new Reconciler(context, report).reconcileUntilDone(reconcileAll(context, report));
    report.result().failed().forEach(note -> context.warn(note.path() + ": " + note.reason()));
    Fsck.Result left = Fsck.ofLegacyParity(context);
    List<String> unrecoverable =
        Stream.concat(own.unrecoverable().stream(), left.unrecoverable().stream())
            .distinct()
            .toList();
    long lost = own.lostBlocks() + left.lostBlocks();
    return new Repair.Result(
        Health.of(lost > 0, unrecoverable),
        own.byXor(),
        own.byReedSolomon() + old[0],
        lost,
        unrecoverable,
        own.offlineNodes());
  }

  /** Restores the lost blocks of the files under some URIs. */
  public static RaidReport.Result restore(Engine engine, List<String> uris, Progress progress)
      throws IOException {
    RaidContext context = RaidContext.of(engine, progress);
    RaidReport report = new RaidReport(false);
    Predicate<String> isParity = context.parityPaths(context.codecs());
    for (Inode root : context.require(uris)) {
      context.forEachPage(
          root,
          inode -> isParity.test(inode.path()),
          page -> {
            for (Inode file : page) {
              restore(context, file, report);
            }
          });
    }
    return report.result();
  }

  private static void restore(RaidContext context, Inode file, RaidReport report)
      throws IOException {
    Pipeline.Task<Boolean> isDamaged =
        () ->
            context
                .namespace()
                .find(file.id(), file.path())
                .filter(
                    found ->
                        found.inode().kind() != Inode.Kind.ERASURE_CODED && found.lacksABlock())
                .isPresent();
    if (!isDamaged.run()) {
      report.unchanged();
      return;
    }
    context
        .engine()
        .query(
            snapshot -> {
              for (RowId rowId :
                  new ProtectedFiles(snapshot.catalog())
                      .find(file.id())
                      .map(ProtectedFile::rows)
                      .orElse(List.of())) {
                context.restore(
                    snapshot,
                    snapshot.catalog().group(rowId.group()).group(),
                    cell -> cell.row() == rowId.row());
              }
              return true;
            });
    Migration.repair(context, List.of(file.path()), report);
    if (isDamaged.run()) {
      report.failed(file.path(), "it still lacks a block; see 'coreraid fsck'");
    } else {
      report.done(file);
    }
  }

  /** Reconciles every protected file, and returns the inode ids of the files that wait for HDFS. */
  private static Set<Long> reconcileAll(RaidContext context, RaidReport report) throws IOException {
    Set<Long> waiting = new TreeSet<>();
    Reconciler reconciler = new Reconciler(context, report);
    context.forEachProtected(
        false, page -> waiting.addAll(reconciler.reconcile(page, true).keySet()));
    return waiting;
  }
}
