package io.coreraid.store.internal.repair;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.Steps;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.health.LossReport;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;

/**
 * Rebuilds, moves and folds the blocks of groups, several groups at a time. It commits in steps, so
 * an interrupted run keeps the work that it has finished.
 */
public final class Rebuilder {
  /**
   * Returns a group's entry with the ring of nodes that the group should have. It is called inside
   * the step, with the entry as it is then.
   */
  public interface RingChooser {
    RingChooser SAME = (transaction, entry) -> entry;

    GroupEntry choose(Transaction transaction, GroupEntry entry) throws IOException;
  }

  private static final int STEP_GROUPS = 128;
  private static final int SHARED_STEP_GROUPS = 32;
  private static final long SHARED_STEP_BYTES = 256 << 20;

  private final Steps steps;
  private final GroupRebuild groups;
  private final Map<Long, RingChooser> waiting = new LinkedHashMap<>();
  private final LossReport losses = new LossReport();
  private long waitingBytes;
  private long byXor;
  private long byReedSolomon;
  private long copied;
  private long stillLost;
  private boolean usesReserve;

  /**
   * Blocks that {@code forceRewrite} accepts are written again even if they are sound and in place.
   */
  public Rebuilder(Steps steps, Progress progress, Predicate<Block> forceRewrite) {
    this.steps = steps;
    groups = new GroupRebuild(steps.environment(), progress, forceRewrite);
  }

  public Rebuilder(Steps steps, Progress progress) {
    this(steps, progress, block -> false);
  }

  /** Makes later steps also restore lost foreign blocks into their owners' files. */
  void restoreForeignBlocks() {
    groups.restoreForeignBlocks();
  }

  /** For work that frees more than it writes, and so may use the nodes' reserves. */
  public void useReserve() {
    usesReserve = true;
  }

  /**
   * Queues a group, and runs a step if enough are queued. A group that no longer exists by then is
   * skipped. {@code storedBytes} is used only to limit the size of a step.
   */
  public void submit(long group, long storedBytes, RingChooser ring) throws IOException {
    waiting.put(group, ring);
    waitingBytes += storedBytes;
    if (steps.isShared()
        ? waiting.size() >= SHARED_STEP_GROUPS || waitingBytes >= SHARED_STEP_BYTES
        : waiting.size() >= STEP_GROUPS) {
      finish();
    }
  }

  public void finish() throws IOException {
    if (waiting.isEmpty()) {
      return;
    }
    Transaction.Work<List<GroupRebuild.Outcome>> work =
        transaction ->
            usesReserve
                ? transaction.io().space().freeingSpace(() -> rebuildWaiting(transaction))
                : rebuildWaiting(transaction);
    for (GroupRebuild.Outcome outcome : steps.step(work)) {
      byXor += outcome.byXor();
      byReedSolomon += outcome.byReedSolomon();
      copied += outcome.copied();
      stillLost += outcome.stillLost().size();
      losses.addUndetermined(outcome.entry().group(), outcome.stillLost());
    }
    waiting.clear();
    waitingBytes = 0;
  }

  public long byXor() {
    return byXor;
  }

  public long byReedSolomon() {
    return byReedSolomon;
  }

  /** How many sound blocks were moved or folded. */
  public long copied() {
    return copied;
  }

  long stillLost() {
    return stillLost;
  }

  LossReport losses() {
    return losses;
  }

  private List<GroupRebuild.Outcome> rebuildWaiting(Transaction transaction) throws IOException {
    Catalog catalog = transaction.catalog();
    waiting.keySet().forEach(catalog::claimGroup);
    Set<Integer> writable = transaction.writableNodes();
    List<GroupRebuild.Outcome> outcomes = new ArrayList<>();
    try (Pipeline<GroupRebuild.Outcome> pipeline =
        new Pipeline<>(
            steps.environment().executor(),
            Pipeline.cpuWindow(catalog.settings().shape()),
            outcomes::add)) {
      for (Map.Entry<Long, RingChooser> group : waiting.entrySet()) {
        Optional<GroupEntry> found = catalog.findGroup(group.getKey());
        if (found.isPresent()) {
          GroupEntry entry = group.getValue().choose(transaction, found.get());
          pipeline.submit(
              () ->
                  transaction.isDryRun()
                      ? groups.plan(transaction, entry, writable)
                      : groups.rebuild(transaction, entry, writable));
        }
      }
      pipeline.finish();
    }
    for (GroupRebuild.Outcome outcome : outcomes) {
      if (!outcome.entry().equals(catalog.group(outcome.entry().id()))) {
        catalog.putGroup(outcome.entry());
      }
    }
    return outcomes;
  }
}
