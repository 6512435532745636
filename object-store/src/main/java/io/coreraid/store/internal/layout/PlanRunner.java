package io.coreraid.store.internal.layout;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.ForeignId;
import io.coreraid.blocks.internal.group.ForeignBlocks;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.offload.Offload;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.update.internal.Folding;
import io.coreraid.update.internal.GroupChange;
import io.coreraid.update.internal.GroupUpdater;
import io.coreraid.update.internal.UpdatePlanner;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Queue;
import java.util.Set;
import java.util.SortedMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ConcurrentSkipListMap;

/**
 * Runs the plans of a transaction's groups, several at a time, and puts the new groups in its
 * catalog.
 */
final class PlanRunner {
  /** {@code byDiff} says whether the nodes may be asked to run it. */
  record Job(GroupEntry entry, GroupChange change, UpdatePlanner.Planned planned, boolean byDiff) {}

  private final Transaction transaction;
  private final Catalog catalog;
  private final Folding folding;

  PlanRunner(Transaction transaction, Folding folding) {
    this.transaction = transaction;
    this.folding = folding;
    catalog = transaction.catalog();
  }

  void run(List<Job> planned) throws IOException {
    List<Job> jobs = new ArrayList<>(planned);
    while (true) {
      try {
        runOnce(jobs);
        return;
      } catch (StoreException.DiskFailure e) {
        int node = transaction.writeAround(e).orElseThrow(() -> e);
        for (int i = 0; i < jobs.size(); i++) {
          jobs.set(i, without(node, jobs.get(i)));
        }
      }
    }
  }

  /**
   * A group with no block on the node takes a spare in its place. Any other block of that node is
   * left owed.
   */
  private Job without(int node, Job job) throws IOException {
    GroupEntry entry = catalog.group(job.entry.id());
    if (entry.ring().contains(node)
        && entry.group().blocks().values().stream().noneMatch(block -> block.node() == node)) {
      entry = entry.withNodeReplaced(node, Placement.spare(transaction, entry, node).orElse(node));
      catalog.putGroup(entry);
    }
    Redundancy.require(
        entry,
        job.change.newLengths(),
        job.planned.plan(),
        transaction.io().presumedLost(entry.group()),
        transaction.writableNodes());
    return new Job(entry, job.change, job.planned, job.byDiff);
  }

  private void runOnce(List<Job> jobs) throws IOException {
    if (transaction.isDryRun()) {
      for (Job job : jobs) {
        SortedMap<Cell, Integer> lengths = job.change.newLengths();
        transaction.notePlan(
            job.change.before(), job.planned.plan(), cell -> lengths.getOrDefault(cell, 0));
      }
      return;
    }
    GroupUpdater updater =
        new GroupUpdater(
            transaction.io(),
            transaction.extents(),
            transaction.writableNodes()::contains,
            folding);
    Shape shape = catalog.settings().shape();
    Queue<Job> waiting = new ConcurrentLinkedQueue<>(jobs);
    Map<Long, Group> done = new ConcurrentSkipListMap<>();
    Pipeline.Task<Boolean> worker =
        () -> {
          try {
            for (Job job = waiting.poll(); job != null; job = waiting.poll()) {
              Optional<Group> delegated =
                  updater.tryOffload(
                      job.byDiff ? transaction.snapshot().nodes().offload() : Offload.NONE,
                      job.change);
              done.put(
                  job.entry.id(), delegated.isPresent() ? delegated.get() : apply(updater, job));
            }
            return true;
          } finally {
            waiting.clear();
          }
        };
    // This thread works too, since waking another takes longer than a small job.
    int threads = Math.min(jobs.size(), Pipeline.cpuWindow(shape));
    try (Pipeline<Boolean> others =
        new Pipeline<>(transaction.environment().executor(), Math.max(1, threads), ended -> {})) {
      for (int i = 1; i < threads; i++) {
        others.submit(worker);
      }
      worker.run();
      others.finish();
    }
    for (Group group : done.values()) {
      catalog.putGroup(catalog.group(group.id()).withGroup(group));
    }
  }

  /**
   * Runs a job's plan in this process. Throws if the file of a foreign block changed meanwhile,
   * because parity computed from that block could be wrong.
   */
  private Group apply(GroupUpdater updater, Job job) throws IOException {
    if (!job.entry.hasForeignData()) {
      return transaction
          .io()
          .runRestartable(() -> updater.apply(job.change, job.planned, job.entry::home));
    }
    ForeignBlocks foreignBlocks = transaction.io().foreignBlocks();
    foreignBlocks.refresh();
    Set<ForeignId> current = new HashSet<>();
    for (Block block : job.change.before().blocks().values()) {
      ForeignId foreign = block.foreign();
      if (foreign != null && foreignBlocks.holders(foreign).isPresent()) {
        current.add(foreign);
      }
    }
    Group after = updater.apply(job.change, job.planned, job.entry::home);
    foreignBlocks.refresh();
    for (ForeignId foreign : current) {
      if (foreignBlocks.holders(foreign).isEmpty()) {
        throw new StoreException.Refused(
            "a file of group " + after.id() + " changed while it was being read");
      }
    }
    return after;
  }
}
