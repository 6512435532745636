package io.coreraid.store.internal.repair;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.codec.internal.repair.Tolerance;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.engine.Steps;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.health.Finding;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.health.HealthTracker;
import io.coreraid.store.internal.health.Status;
import io.coreraid.store.internal.layout.Placement;
import io.coreraid.store.internal.nodes.NodeSet;
import java.io.IOException;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.IntPredicate;
import java.util.function.Predicate;

/**
 * Rebuilds lost blocks, in the most endangered groups first, and carries on past groups that are
 * beyond repair.
 */
public final class Repair {
  /**
   * What was done, in blocks, and what is left.
   *
   * @param lostBlocks blocks that are beyond repair, or have no node to go to
   */
  public record Result(
      Health health,
      long byXor,
      long byReedSolomon,
      long lostBlocks,
      List<String> unrecoverable,
      List<Integer> offlineNodes) {}

  /** How many groups a service repairs before it looks for damage that is more urgent. */
  private static final int SLICE_GROUPS = 1024;

  /**
   * A group is tried again in one run only if its damage, or the nodes that may be replaced,
   * differ.
   */
  private record Attempt(long group, int blocks, boolean inPlace, List<Integer> replacing) {
    /** Empty if a repair cannot help. */
    static Optional<Attempt> on(Finding finding, IntPredicate replaceable) {
      List<Integer> replacing =
          finding.replaceable().stream().filter(replaceable::test).sorted().toList();
      return finding.repairable() || !replacing.isEmpty()
          ? Optional.of(
              new Attempt(
                  finding.group(),
                  finding.lost() + finding.misplaced(),
                  finding.repairable(),
                  replacing))
          : Optional.empty();
    }
  }

  private Repair() {}

  /**
   * Repairs every group. Blocks whose own node cannot take them go to a node outside their group's
   * ring, if there is one.
   */
  public static Result run(Steps steps, Progress progress) throws IOException {
    return run(steps, node -> true, progress);
  }

  /**
   * Repairs every group, but moves blocks to a substitute only from the nodes that {@code
   * replaceable} accepts. Foreign blocks are restored only if it accepts {@link
   * Block#FOREIGN_NODE}.
   */
  public static Result run(Steps steps, IntPredicate replaceable, Progress progress)
      throws IOException {
    Rebuilder rebuilder = new Rebuilder(steps, progress);
    rebuild(
        rebuilder,
        HealthTracker.ofWholeStore(steps, steps.writableNodes())
            .mostUrgent(all -> true, Integer.MAX_VALUE),
        replaceable,
        progress);
    return result(steps, rebuilder);
  }

  /** Repairs what a tracker knows of and a repair can help, including what it learns meanwhile. */
  public static Result runKnown(
      Steps steps, HealthTracker tracker, IntPredicate replaceable, Progress progress)
      throws IOException {
    Rebuilder rebuilder = new Rebuilder(steps, progress);
    Set<Attempt> tried = new HashSet<>();
    Predicate<Finding> wanted =
        each ->
            Attempt.on(each, replaceable).filter(attempt -> !tried.contains(attempt)).isPresent();
    for (List<Finding> slice = tracker.mostUrgent(wanted, SLICE_GROUPS);
        !slice.isEmpty();
        slice = tracker.mostUrgent(wanted, SLICE_GROUPS)) {
      slice.forEach(each -> Attempt.on(each, replaceable).ifPresent(tried::add));
      rebuild(rebuilder, slice, replaceable, progress);
      tracker.catchUp(steps);
    }
    return result(steps, rebuilder);
  }

  private static void rebuild(
      Rebuilder rebuilder, List<Finding> groups, IntPredicate replaceable, Progress progress)
      throws IOException {
    if (replaceable.test(Block.FOREIGN_NODE)) {
      rebuilder.restoreForeignBlocks();
    }
    progress.expect(groups.stream().mapToLong(Finding::bytes).sum());
    for (Finding group : groups) {
      rebuilder.submit(
          group.group(),
          group.storedBytes(),
          (transaction, entry) -> withSubstitutes(transaction, entry, replaceable));
    }
    rebuilder.finish();
  }

  private static Result result(Steps steps, Rebuilder rebuilder) throws IOException {
    return steps.query(
        snapshot -> {
          List<String> unrecoverable = rebuilder.losses().names(snapshot, !steps.isDryRun());
          return new Result(
              Health.of(rebuilder.stillLost() > 0, unrecoverable),
              rebuilder.byXor(),
              rebuilder.byReedSolomon(),
              rebuilder.stillLost(),
              unrecoverable,
              offline(snapshot));
        });
  }

  /** Reports the damage without repairing any, for when no repair can be committed. */
  public static Result notAttempted(Snapshot snapshot) throws IOException {
    Status.Result status = Status.of(snapshot);
    return new Result(
        status.health(), 0, 0, status.lostBlocks(), status.unrecoverable(), offline(snapshot));
  }

  private static List<Integer> offline(Snapshot snapshot) {
    return snapshot.nodes().members().stream()
        .map(NodeSet.Member::id)
        .filter(id -> !snapshot.nodes().online().containsKey(id))
        .toList();
  }

  private static GroupEntry withSubstitutes(
      Transaction transaction, GroupEntry damaged, IntPredicate replaceable) throws IOException {
    Set<Integer> unfit = new TreeSet<>(offline(transaction.snapshot()));
    unfit.retainAll(damaged.ring());
    for (Cell cell : transaction.io().lostBlocks(damaged.group())) {
      int home = damaged.home(cell);
      if (!transaction.writableNodes().contains(home)
          || !transaction.io().space().hasRoom(home, damaged.group().length(cell))) {
        unfit.add(home);
      }
    }
    NodeSet nodes = transaction.snapshot().nodes();
    if (nodes.members().stream().anyMatch(NodeSet.Member::inMaintenance)) {
      Shape shape = damaged.group().shape();
      int tolerance =
          transaction.io().locate(damaged.group()).tolerance(new Tolerance(), shape, shape.m());
      unfit.removeIf(node -> nodes.isWorthWaitingFor(node, shape, tolerance));
    }
    GroupEntry entry = damaged;
    for (int node : unfit) {
      Optional<Integer> spare =
          replaceable.test(node) ? Placement.spare(transaction, entry, node) : Optional.empty();
      if (spare.isPresent()) {
        entry = entry.withNodeReplaced(node, spare.get());
      }
    }
    return entry;
  }
}
