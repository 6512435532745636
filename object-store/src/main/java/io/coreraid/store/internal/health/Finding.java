package io.coreraid.store.internal.health;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupLocations;
import io.coreraid.codec.internal.repair.Tolerance;
import io.coreraid.codec.model.Cell;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.Snapshot;
import java.util.Comparator;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.IntPredicate;

/**
 * What is wrong with one group.
 *
 * @param tolerance how many more nodes it can lose; -1 if it has lost data
 * @param misplaced blocks that can be read, but are off their node or on one that is leaving
 * @param bytes the length of the blocks that need repair
 * @param undetermined the lost blocks that cannot be decoded
 * @param repairable whether some block can be rebuilt on its own node
 * @param replaceable the nodes that cannot take their blocks, which could go to others
 */
public record Finding(
    long group,
    long storedBytes,
    int tolerance,
    int lost,
    int misplaced,
    long bytes,
    Set<Cell> undetermined,
    boolean repairable,
    Set<Integer> replaceable) {
  /** Groups that cannot be fully repaired go last. */
  static final Comparator<Finding> MOST_URGENT_FIRST =
      Comparator.<Finding>comparingInt(
              each -> each.tolerance < 0 ? Integer.MAX_VALUE : each.tolerance)
          .thenComparingLong(Finding::group);

  /** If not, the group is only weaker until its parity has caught up with a file that changed. */
  boolean isDamage() {
    return lost + misplaced > 0;
  }

  /** Looks where a group's blocks are. Empty if none needs repair or is stale. */
  static Optional<Finding> of(
      Snapshot snapshot,
      GroupEntry entry,
      GroupLocations found,
      Tolerance counter,
      Set<Integer> writable) {
    Group group = entry.group();
    Set<Cell> cells = new TreeSet<>(found.missing());
    cells.addAll(found.misplaced());
    group
        .blocks()
        .forEach(
            (cell, block) -> {
              if (!block.isForeign() && !snapshot.nodes().online().containsKey(block.node())) {
                cells.add(cell);
              }
            });
    if (cells.isEmpty() && found.stale().isEmpty()) {
      return Optional.empty();
    }
    int tolerance = found.tolerance(counter, group.shape(), Integer.MAX_VALUE);
    Set<Integer> tier = snapshot.nodes().inTier(snapshot.nodes().tierOf(entry));
    boolean repairable = false;
    Set<Integer> replaceable = new TreeSet<>();
    for (Cell cell : cells) {
      IntPredicate fit =
          node ->
              writable.contains(node) && snapshot.io().space().hasRoom(node, group.length(cell));
      if (group.block(cell).isForeign()) {
        replaceable.add(Block.FOREIGN_NODE);
      } else if (fit.test(entry.home(cell))) {
        repairable = true;
      } else if (!snapshot.nodes().isWorthWaitingFor(entry.home(cell), group.shape(), tolerance)
          && tier.stream().anyMatch(node -> !entry.uses(node) && fit.test(node))) {
        replaceable.add(entry.home(cell));
      }
    }
    return Optional.of(
        new Finding(
            group.id(),
            group.storedBytes(),
            tolerance,
            found.missing().size(),
            cells.size() - found.missing().size(),
            cells.stream().mapToLong(group::length).sum(),
            tolerance < 0 ? group.undetermined(found.lost()) : Set.of(),
            repairable,
            Set.copyOf(replaceable)));
  }
}
