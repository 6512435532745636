package io.coreraid.store.internal.repair;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.group.BlockRewriter;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupLocations;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.offload.Offload;
import io.coreraid.codec.internal.plan.Plan;
import io.coreraid.codec.internal.repair.RepairPlanner;
import io.coreraid.codec.internal.repair.Schedule;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.env.Progress;
import java.io.IOException;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Predicate;

/**
 * Rewrites each block of a group that is lost or misplaced, whole, on the node that the group's
 * ring assigns to it. Several threads may rebuild different groups at once.
 */
final class GroupRebuild {
  private static final int OFFLOADED_CALLS = 4;

  record Outcome(GroupEntry entry, int byXor, int byReedSolomon, int copied, Set<Cell> stillLost) {}

  private final Environment environment;
  private final Progress progress;
  private final Predicate<Block> forceRewrite;
  private final Set<Integer> passedOver = ConcurrentHashMap.newKeySet();
  private boolean restoring;

  GroupRebuild(Environment environment, Progress progress, Predicate<Block> forceRewrite) {
    this.environment = environment;
    this.progress = progress;
    this.forceRewrite = forceRewrite;
  }

  void restoreForeignBlocks() {
    restoring = true;
  }

  private SortedMap<Cell, Integer> targets(
      GroupEntry entry, GroupLocations found, Set<Integer> writable) {
    SortedMap<Cell, Integer> targets = new TreeMap<>();
    entry
        .group()
        .blocks()
        .forEach(
            (cell, block) -> {
              int home = entry.home(cell);
              if (!block.isForeign()
                  && writable.contains(home)
                  && (found.lost().contains(cell)
                      || found.misplaced().contains(cell)
                      || block.node() != home
                      || forceRewrite.test(block))) {
                targets.put(cell, home);
              }
            });
    return targets;
  }

  Outcome rebuild(Transaction transaction, GroupEntry entry, Set<Integer> writable)
      throws IOException {
    Group group = entry.group();
    Set<Cell> tried = new HashSet<>();
    Collection<Boolean> restored =
        restoring && entry.hasForeignData()
            ? transaction
                .snapshot()
                .nodes()
                .foreign()
                .restore(
                    transaction.io(),
                    group,
                    cell -> entry.rows().get(cell.row()).liveBytes() > 0,
                    progress,
                    environment.warnings())
                .values()
            : List.of();
    int xor = Collections.frequency(restored, true);
    int rebuilt = restored.size();
    int moved = 0;
    // Helper blocks that turn out to be damaged are rebuilt in a further round.
    while (true) {
      GroupLocations found = transaction.io().locate(group);
      Set<Cell> lost = found.lost();
      SortedMap<Cell, Integer> targets = targets(entry.withGroup(group), found, writable);
      targets.keySet().removeAll(tried);
      leaveOutNodesWithoutRoom(transaction, group, targets);
      if (!tried.addAll(targets.keySet())) {
        return new Outcome(entry.withGroup(group), xor, rebuilt - xor, moved, lost);
      }
      try {
        Map<Cell, Block> done = new TreeMap<>();
        for (Map.Entry<Cell, Offload.Rebuilt> block :
            rewrite(transaction, group, targets, lost).entrySet()) {
          boolean wasLost = lost.contains(block.getKey());
          rebuilt += wasLost ? 1 : 0;
          moved += wasLost ? 0 : 1;
          xor += wasLost && block.getValue().byXor() ? 1 : 0;
          done.put(block.getKey(), block.getValue().block());
          progress.advance(block.getValue().block().length());
        }
        group = group.with(done);
      } catch (StoreException.Refused refusal) {
        // If a node has filled up meanwhile, the next round goes on without it. Any other refusal,
        // such as a lack of permission, is reported as it is.
        int asked = targets.size();
        leaveOutNodesWithoutRoom(transaction, group, targets);
        if (targets.size() < asked) {
          tried.removeAll(targets.keySet());
        } else {
          environment
              .warnings()
              .accept("could not rebuild group " + group.id() + ": " + refusal.getMessage());
        }
      }
    }
  }

  /**
   * Has each target node rebuild its own block, if the node can run plans. The remaining blocks are
   * rebuilt in this process, in one pass.
   */
  private Map<Cell, Offload.Rebuilt> rewrite(
      Transaction transaction, Group group, SortedMap<Cell, Integer> targets, Set<Cell> lost)
      throws IOException {
    Offload offload = transaction.snapshot().nodes().offload();
    Map<Cell, Offload.Rebuilt> done = new ConcurrentHashMap<>();
    if (offload != Offload.NONE) {
      Set<Cell> unrecoverable = group.undetermined(lost);
      try (Pipeline<Boolean> calls =
          new Pipeline<>(environment.executor(), OFFLOADED_CALLS, called -> {})) {
        for (Map.Entry<Cell, Integer> target : targets.entrySet()) {
          if (!unrecoverable.contains(target.getKey())) {
            calls.submit(
                () -> {
                  offload
                      .rebuild(
                          transaction.extents(),
                          transaction.io(),
                          group,
                          target.getKey(),
                          target.getValue(),
                          lost)
                      .ifPresent(block -> done.put(target.getKey(), block));
                  return true;
                });
          }
        }
        calls.finish();
      }
    }
    SortedMap<Cell, Integer> rest = new TreeMap<>(targets);
    rest.keySet().removeAll(done.keySet());
    if (!rest.isEmpty()) {
      done.putAll(
          transaction.io().runRestartable(() -> rewriteHere(transaction, group, rest, lost)));
    }
    return done;
  }

  private static Map<Cell, Offload.Rebuilt> rewriteHere(
      Transaction transaction, Group group, SortedMap<Cell, Integer> targets, Set<Cell> lost)
      throws IOException {
    Map<Cell, Offload.Rebuilt> done = new HashMap<>();
    try (BlockRewriter rewriter =
        new BlockRewriter(transaction.io(), transaction.extents(), group)) {
      rewriter
          .rewrite(targets, lost)
          .forEach(
              (cell, block) ->
                  done.put(cell, new Offload.Rebuilt(block, rewriter.madeByXor(cell))));
    }
    return done;
  }

  private void leaveOutNodesWithoutRoom(
      Transaction transaction, Group group, Map<Cell, Integer> targets) {
    for (Map.Entry<Cell, Integer> target : Map.copyOf(targets).entrySet()) {
      Optional<String> why =
          transaction.io().space().whyNoRoom(target.getValue(), group.length(target.getKey()));
      if (why.isPresent()) {
        targets.remove(target.getKey());
        if (passedOver.add(target.getValue())) {
          environment
              .warnings()
              .accept(
                  "node "
                      + target.getValue()
                      + " "
                      + why.get()
                      + ", so its blocks were passed over");
        }
      }
    }
  }

  /** Predicts the outcome of {@link #rebuild} for a dry run, and records the planned I/O. */
  Outcome plan(Transaction transaction, GroupEntry entry, Set<Integer> writable) {
    Group group = entry.group();
    GroupLocations found = transaction.io().locate(group);
    Set<Cell> lost = found.lost();
    Set<Cell> cells = new HashSet<>(targets(entry, found, writable).keySet());
    if (restoring) {
      found.missing().stream().filter(cell -> group.block(cell).isForeign()).forEach(cells::add);
    }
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
}
