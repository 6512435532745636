package io.coreraid.store.internal.repair;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.Whereabouts;
import io.coreraid.codec.internal.repair.Tolerance;
import io.coreraid.codec.model.Cell;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.Steps;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.engine.View;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.health.Status;
import io.coreraid.store.internal.layout.Placement;
import io.coreraid.store.internal.nodes.NodeSet;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.IntPredicate;

/** Rebuilds lost blocks, in the most endangered groups first, and carries on past hopeless ones. */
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

  private record Patient(long group, long storedBytes, int tolerance) {}

  private Repair() {}

  /** Blocks that their own node cannot take go to one outside their group, if there is one. */
  public static Result run(Steps steps, Progress progress) throws IOException {
    return run(steps, node -> true, progress);
  }

  /**
   * The same, but only nodes that are {@code replaceable} give up their blocks. {@link
   * Block#ELSEWHERE} stands for those of sources.
   */
  public static Result run(Steps steps, IntPredicate replaceable, Progress progress)
      throws IOException {
    Rebuilder rebuilder = new Rebuilder(steps, progress);
    if (replaceable.test(Block.ELSEWHERE)) {
      rebuilder.restoreSources();
    }
    for (Patient patient : steps.look(view -> triage(view, progress))) {
      rebuilder.submit(
          patient.group,
          patient.storedBytes,
          (transaction, entry) -> withSubstitutes(transaction, entry, replaceable));
    }
    rebuilder.finish();
    return steps.look(
        view -> {
          List<String> unrecoverable = rebuilder.casualties().names(view, !steps.isDryRun());
          return new Result(
              Health.of(rebuilder.stillLost() > 0, unrecoverable),
              rebuilder.byXor(),
              rebuilder.byReedSolomon(),
              rebuilder.stillLost(),
              unrecoverable,
              offline(view));
        });
  }

  /** What is left to repair when no repair can be committed. */
  public static Result notAttempted(View view) throws IOException {
    Status.Result status = Status.of(view);
    return new Result(
        status.health(), 0, 0, status.lostBlocks(), status.unrecoverable(), offline(view));
  }

  /**
   * The blocks that are lost, have strayed, or can be read only because their node has not left
   * yet.
   */
  public static Set<Cell> ailing(View view, Group group, Whereabouts found) {
    Set<Cell> cells = new TreeSet<>(found.lost());
    cells.addAll(found.strays());
    group
        .blocks()
        .forEach(
            (cell, block) -> {
              if (!block.isSource() && !view.nodes().online().containsKey(block.node())) {
                cells.add(cell);
              }
            });
    return cells;
  }

  private static List<Patient> triage(View view, Progress progress) throws IOException {
    Tolerance tolerance = new Tolerance();
    List<Patient> patients = new ArrayList<>();
    view.catalog()
        .forEachGroup(
            entry -> {
              Whereabouts found = view.io().locate(entry.group());
              Set<Cell> lost = ailing(view, entry.group(), found);
              if (!lost.isEmpty()) {
                int left = found.tolerance(tolerance, entry.group().shape(), Integer.MAX_VALUE);
                // What cannot be made whole waits for what can.
                patients.add(
                    new Patient(
                        entry.id(),
                        entry.group().storedBytes(),
                        left < 0 ? Integer.MAX_VALUE : left));
                progress.expect(lost.stream().mapToLong(entry.group()::length).sum());
              }
            });
    patients.sort(Comparator.comparingInt(Patient::tolerance));
    return patients;
  }

  private static List<Integer> offline(View view) {
    return view.nodes().members().stream()
        .map(NodeSet.Member::id)
        .filter(id -> !view.nodes().online().containsKey(id))
        .toList();
  }

  private static GroupEntry withSubstitutes(
      Transaction transaction, GroupEntry damaged, IntPredicate replaceable) throws IOException {
    Set<Integer> unfit = new TreeSet<>(offline(transaction.view()));
    unfit.retainAll(damaged.ring());
    for (Cell cell : transaction.io().survey(damaged.group())) {
      int home = damaged.home(cell);
      if (!transaction.writableNodes().contains(home)
          || !transaction.io().hasRoom(home, damaged.group().length(cell))) {
        unfit.add(home);
      }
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
