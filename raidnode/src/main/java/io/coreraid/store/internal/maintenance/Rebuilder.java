package io.coreraid.store.internal.maintenance;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.group.BlockRewriter;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.codec.internal.plan.Plan;
import io.coreraid.codec.internal.repair.RepairPlanner;
import io.coreraid.codec.internal.repair.Schedule;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.Progress;
import io.coreraid.store.internal.engine.Transaction;
import java.io.IOException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Predicate;

/**
 * Puts groups in order, several at a time: each block that is lost, or away from its place in the
 * ring, is written whole at that place. It commits as it goes, so an interrupted run keeps its
 * gains.
 */
final class Rebuilder implements AutoCloseable {
  private static final int COMMIT_GROUPS = 128;

  private record Outcome(
      GroupEntry entry, int byXor, int byReedSolomon, int copied, Set<Cell> stillLost) {}

  private final Transaction transaction;
  private final Progress progress;
  private final Pipeline<Outcome> pipeline;
  private final Casualties casualties = new Casualties();
  private final Set<Integer> fullNodes = ConcurrentHashMap.newKeySet();
  private long submitted;
  private long byXor;
  private long byReedSolomon;
  private long copied;
  private long stillLost;

  Rebuilder(Transaction transaction, Progress progress) {
    this.transaction = transaction;
    this.progress = progress;
    pipeline =
        new Pipeline<>(
            transaction.view().environment().executor(),
            Pipeline.cpuWindow(transaction.catalog().settings().shape()),
            this::record);
  }

  /**
   * Takes a group, perhaps with a new ring.
   *
   * @param also further blocks to write again
   */
  void submit(GroupEntry entry, Predicate<Block> also) throws IOException {
    Set<Integer> writable = transaction.writableNodes();
    pipeline.submit(
        () ->
            transaction.isDryRun() ? plan(entry, writable, also) : rebuild(entry, writable, also));
    if (++submitted % COMMIT_GROUPS == 0) {
      finish();
    }
  }

  void finish() throws IOException {
    pipeline.finish();
    transaction.commit();
  }

  long byXor() {
    return byXor;
  }

  long byReedSolomon() {
    return byReedSolomon;
  }

  /** Sound blocks that were moved or folded. */
  long copied() {
    return copied;
  }

  long stillLost() {
    return stillLost;
  }

  Casualties casualties() {
    return casualties;
  }

  private void record(Outcome outcome) throws IOException {
    if (!outcome.entry.equals(transaction.catalog().group(outcome.entry.id()))) {
      transaction.catalog().putGroup(outcome.entry);
    }
    byXor += outcome.byXor;
    byReedSolomon += outcome.byReedSolomon;
    copied += outcome.copied;
    stillLost += outcome.stillLost.size();
    casualties.addUndetermined(outcome.entry.group(), outcome.stillLost);
  }

  private static SortedMap<Cell, Integer> targets(
      GroupEntry entry, Set<Cell> lost, Set<Integer> writable, Predicate<Block> also) {
    SortedMap<Cell, Integer> targets = new TreeMap<>();
    entry
        .group()
        .blocks()
        .forEach(
            (cell, block) -> {
              int home = entry.home(cell);
              if (writable.contains(home)
                  && (lost.contains(cell) || block.node() != home || also.test(block))) {
                targets.put(cell, home);
              }
            });
    return targets;
  }

  private Outcome rebuild(GroupEntry entry, Set<Integer> writable, Predicate<Block> also)
      throws IOException {
    Group group = entry.group();
    Set<Cell> tried = new HashSet<>();
    int xor = 0;
    int rebuilt = 0;
    int moved = 0;
    // Helpers that turn out to be damaged are mended in a further round.
    while (true) {
      Set<Cell> lost = transaction.io().survey(group);
      SortedMap<Cell, Integer> targets = targets(entry.withGroup(group), lost, writable, also);
      targets.keySet().removeAll(tried);
      leaveOutFullNodes(group, targets);
      if (!tried.addAll(targets.keySet())) {
        return new Outcome(entry.withGroup(group), xor, rebuilt - xor, moved, lost);
      }
      try (BlockRewriter rewriter =
          new BlockRewriter(transaction.io(), transaction.extents(), group)) {
        Map<Cell, Block> done = rewriter.rewrite(targets, lost);
        for (Map.Entry<Cell, Block> block : done.entrySet()) {
          boolean wasLost = lost.contains(block.getKey());
          rebuilt += wasLost ? 1 : 0;
          moved += wasLost ? 0 : 1;
          xor += wasLost && rewriter.madeByXor(block.getKey()) ? 1 : 0;
          progress.advance(block.getValue().length());
        }
        group = group.with(done);
      } catch (StoreException.Refused full) {
        // A node filled up under us. The next round leaves it out, if it is still full.
        int asked = targets.size();
        leaveOutFullNodes(group, targets);
        if (targets.size() < asked) {
          tried.removeAll(targets.keySet());
        }
      }
    }
  }

  private void leaveOutFullNodes(Group group, Map<Cell, Integer> targets) throws IOException {
    for (Map.Entry<Cell, Integer> target : Map.copyOf(targets).entrySet()) {
      if (!transaction.extents().hasRoom(target.getValue(), group.length(target.getKey()))) {
        targets.remove(target.getKey());
        if (fullNodes.add(target.getValue())) {
          transaction
              .view()
              .environment()
              .warnings()
              .accept("node " + target.getValue() + " is full, so its blocks were passed over");
        }
      }
    }
  }

  private Outcome plan(GroupEntry entry, Set<Integer> writable, Predicate<Block> also) {
    Group group = entry.group();
    Set<Cell> lost = transaction.io().survey(group);
    Set<Cell> cells = new HashSet<>(targets(entry, lost, writable, also).keySet());
    Schedule schedule = RepairPlanner.plan(group.shape(), group::length, lost, cells);
    cells.removeAll(schedule.unrecoverable());
    if (!cells.isEmpty()) {
      transaction.notePlan(group, Plan.of(group.span(cells), schedule.recipe()), group::length);
    }
    Map<Cell, Block> moved = new HashMap<>();
    cells.forEach(cell -> moved.put(cell, Block.owed(entry.home(cell), group.length(cell), 0)));
    Set<Cell> left = new HashSet<>(lost);
    left.removeAll(cells);
    int rebuilt = lost.size() - left.size();
    return new Outcome(
        entry.withGroup(group.with(moved)),
        schedule.byXor().size(),
        rebuilt - schedule.byXor().size(),
        cells.size() - rebuilt,
        left);
  }

  @Override
  public void close() {
    pipeline.close();
  }
}
