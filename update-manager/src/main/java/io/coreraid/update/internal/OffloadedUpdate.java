package io.coreraid.update.internal;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.blocks.internal.offload.Offload;
import io.coreraid.codec.internal.kernel.RowCode;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.function.IntPredicate;

/** Offloads an update by difference to the nodes, one changed data block at a time. */
record OffloadedUpdate(Offload offload, BlockIo io, NewExtents extents, IntPredicate writable) {
  /**
   * Returns the updated group, or empty if the change does not suit offloading or the nodes failed.
   * The old version of the group stays intact either way.
   */
  Optional<Group> apply(GroupChange change) {
    Group before = change.before();
    SortedMap<Cell, List<Range>> edits = change.replaced();
    if (edits.isEmpty()
        || offload == Offload.NONE
        || isForTheLogs(before, edits)
        || !suits(change, edits.keySet())) {
      return Optional.empty();
    }
    Optional<Group> group = Optional.of(before);
    for (Map.Entry<Cell, List<Range>> edit : edits.entrySet()) {
      group =
          group.flatMap(
              last -> offload.update(extents, io, last, edit.getKey(), edit.getValue(), change));
    }
    return group;
  }

  /**
   * Whether to offload. Only a few blocks may change, since each sends its own differences to the
   * parity, and with many a local update moves fewer bytes. No length may change, and every block
   * involved must be sound and on a writable node that the offload reaches.
   */
  private boolean suits(GroupChange change, Set<Cell> changed) {
    Group before = change.before();
    if (changed.size() > Math.max(1, before.shape().k() / 3) || !change.keepsLengths()) {
      return false;
    }
    Set<Cell> touched = new HashSet<>(changed);
    changed.forEach(cell -> touched.addAll(RowCode.parityOf(before.shape(), cell).keySet()));
    return touched.stream()
            .map(before::block)
            .mapToInt(Block::node)
            .allMatch(node -> writable.test(node) && offload.reaches(node))
        && Collections.disjoint(touched, io.lostBlocks(before));
  }

  /** Each node would make a file for its patch, where the logs take them all with the commit. */
  private boolean isForTheLogs(Group group, SortedMap<Cell, List<Range>> edits) {
    return edits.entrySet().stream()
        .allMatch(
            edit ->
                extents.wouldLog(
                    group.block(edit.getKey()).node(),
                    edit.getValue().stream().mapToInt(Range::length).sum()));
  }
}
