package io.coreraid.raid.internal.inplace;

import io.coreraid.hdfs.internal.dfs.Edits;
import io.coreraid.hdfs.internal.dfs.Inode;
import io.coreraid.hdfs.internal.dfs.Namespace;
import io.coreraid.hdfs.internal.foreign.ProtectedFiles;
import io.coreraid.raid.internal.policy.Policies;
import io.coreraid.store.internal.catalog.LocalState.Mark;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.env.Progress;
import java.io.IOException;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;

/**
 * Follows the changes to HDFS through its inotify stream, so that the NameNode's load follows what
 * changes. A pass over all protected files goes on slowly beside that, for what the stream does not
 * tell: moves of blocks, and changes of storage policy. It hurries after a gap in the stream.
 */
public final class Follower {
  private static final int HURRIED_PAGES = 100;

  /** Each call gives about a thousand events. */
  private static final int EDIT_CALLS = 200;

  private final RaidContext context;
  private final Policies policies;
  private final RaidReport report = new RaidReport(false);
  private final Reconciler reconciler;

  private Follower(RaidContext context, Policies policies) throws IOException {
    this.context = context;
    this.policies = policies;
    reconciler = new Reconciler(context, report);
  }

  /**
   * One round: reconciles the files that have changed or are unfinished, queues new files for the
   * policies, and restores from HDFS-RAID's parity the blocks that the NameNode knows to be lost.
   * It does not wait for HDFS to add or delete replicas.
   */
  public static RaidReport.Result round(Engine engine, Policies policies, Progress progress)
      throws IOException {
    RaidContext context = RaidContext.of(engine, progress);
    Follower follower = new Follower(context, policies);
    RaidReport report = follower.report;
    Set<Long> seen = new HashSet<>();
    if (!report.attempt("HDFS's inotify stream", () -> follower.follow(seen))) {
      context.setMark(Mark.PASS_HURRIED, 1);
    }
    context.forEachProtected(true, page -> follower.reconcileUnseen(page, seen));
    follower.pass(seen);
    report.attempt(
        "HDFS-RAID's parity",
        () -> Migration.repair(context, context.namespace().corruptFiles("/").keySet(), report));
    return report.result();
  }

  /**
   * The position moves on only when all that the edits call for has been done, or recorded as
   * unfinished.
   */
  private boolean follow(Set<Long> seen) throws IOException {
    Namespace namespace = context.namespace();
    String store = namespace.storePath();
    long position = context.mark(Mark.EDITS_FOLLOWED);
    boolean more = true;
    for (int calls = 0; more && calls < EDIT_CALLS; calls++) {
      Edits edits = position == 0 ? null : namespace.editsAfter(position).orElse(null);
      if (edits == null) {
        if (position > 0) {
          context.warn(
              "the NameNode no longer has the changes after its transaction "
                  + position
                  + ", so every protected file is looked at");
        }
        position = namespace.lastEdit();
        beginAgain();
        context.setMark(Mark.POLICIES_WALKED, 0);
        more = false;
      } else {
        edits.changed().removeIf(path -> Inode.isWithin(path, store));
        edits.arrived().removeIf(path -> Inode.isWithin(path, store));
        Set<Long> changed = protectedUnder(edits.changed());
        reconciler.reconcileAll(changed, false);
        seen.addAll(changed);
        PolicyRun.enqueue(context, policies, edits.arrived());
        position = edits.last();
        more = edits.more();
      }
      context.setMark(Mark.EDITS_FOLLOWED, position);
    }
    return true;
  }

  private Set<Long> protectedUnder(Set<String> paths) throws IOException {
    return context
        .engine()
        .query(
            snapshot -> {
              Set<Long> inodes = new TreeSet<>();
              for (String path : paths) {
                inodes.addAll(new ProtectedFiles(snapshot.catalog()).under(path));
              }
              return inodes;
            });
  }

  private void pass(Set<Long> seen) throws IOException {
    List<String> snapshottable = context.namespace().snapshottable(0);
    long snapshotted = Objects.hash(snapshottable, reconciler.snapshotted());
    if (context.mark(Mark.SNAPSHOTTED) != snapshotted) {
      context.warnOfSnapshottable(snapshottable);
      beginAgain();
      context.setMark(Mark.SNAPSHOTTED, snapshotted);
    }
    for (int pages = context.mark(Mark.PASS_HURRIED) > 0 ? HURRIED_PAGES : 1; pages > 0; pages--) {
      List<Long> page = context.pageFrom(context.mark(Mark.PASS_NEXT), false);
      reconcileUnseen(page, seen);
      long next = page.isEmpty() ? 0 : page.get(page.size() - 1) + 1;
      if (next == 0 || context.pageFrom(next, false).isEmpty()) {
        context.setMark(Mark.PASS_HURRIED, 0);
        context.setMark(Mark.PASS_NEXT, 0);
        return;
      }
      context.setMark(Mark.PASS_NEXT, next);
      context.rest();
    }
  }

  private void beginAgain() throws IOException {
    context.setMark(Mark.PASS_NEXT, 0);
    context.setMark(Mark.PASS_HURRIED, 1);
  }

  private void reconcileUnseen(List<Long> page, Set<Long> seen) throws IOException {
    reconciler.reconcileAll(page.stream().filter(seen::add).toList(), true);
  }
}
