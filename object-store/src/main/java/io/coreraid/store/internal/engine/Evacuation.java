package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.codec.model.Cell;
import io.coreraid.store.internal.catalog.GroupEntry;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;

/**
 * Empties segments and containers, by copying their live extents into new containers on the same
 * nodes. No block's content changes. An extent that is damaged stays where it is, for a repair to
 * replace, and so does one whose node has no room.
 */
final class Evacuation {
  /** Transactions that want one of a step's groups wait for it, so steps are short. */
  private static final int STEP_BYTES = 8 << 20;

  private static final int STEP_GROUPS = 64;

  /**
   * What has outlived its neighbours is likely to live on, so it is kept apart from new extents.
   */
  private static final String LANE = "moved";

  private final Steps steps;

  Evacuation(Steps steps) {
    this.steps = steps;
  }

  void run(List<NodeFile> chosen) throws IOException {
    Set<NodeFile> files = new HashSet<>();
    Set<Long> groups = new TreeSet<>();
    for (NodeFile file : chosen) {
      if (steps.query(snapshot -> hasRoom(snapshot, file.node()))) {
        files.add(file);
        groups.addAll(steps.query(snapshot -> snapshot.index().fileUsage().groupsIn(file)));
      }
    }
    List<Long> step = new ArrayList<>();
    long bytes = 0;
    for (long id : groups) {
      long ofGroup = steps.query(snapshot -> bytesToMove(snapshot, id, files));
      step.addAll(ofGroup > 0 ? List.of(id) : List.of());
      bytes += ofGroup;
      if (bytes >= STEP_BYTES || step.size() >= STEP_GROUPS) {
        move(step, files);
        bytes = 0;
      }
    }
    move(step, files);
  }

  private static boolean hasRoom(Snapshot snapshot, int node) throws IOException {
    snapshot.updateReserve();
    return snapshot.io().space().freeingSpace(() -> snapshot.io().space().hasRoom(node, 0));
  }

  private long bytesToMove(Snapshot snapshot, long id, Set<NodeFile> files) throws IOException {
    long bytes = 0;
    Set<Integer> writable = steps.writableNodes();
    for (Block block :
        snapshot
            .catalog()
            .findGroup(id)
            .map(entry -> entry.group().blocks().values())
            .orElse(List.of())) {
      for (Extent extent : block.extents()) {
        bytes += moves(snapshot.io(), writable, block, extent, files) ? extent.contentBytes() : 0;
      }
    }
    return bytes;
  }

  private static boolean moves(
      BlockIo io, Set<Integer> writable, Block block, Extent extent, Set<NodeFile> files) {
    return files.contains(new NodeFile(block.node(), extent.path()))
        && writable.contains(block.node())
        && !io.isKnownLost(block);
  }

  /** Runs one step, and clears its list of groups. */
  private void move(List<Long> groups, Set<NodeFile> files) throws IOException {
    if (!groups.isEmpty()) {
      steps.step(
          transaction -> {
            groups.forEach(transaction.catalog()::claimGroup);
            transaction.extents().useLane(LANE);
            transaction.io().trustRecentExtents();
            return transaction
                .io()
                .space()
                .freeingSpace(
                    () -> {
                      for (long id : groups) {
                        Optional<GroupEntry> entry = transaction.catalog().findGroup(id);
                        if (entry.isPresent()) {
                          move(transaction, entry.get(), files);
                        }
                      }
                      return true;
                    });
          });
    }
    groups.clear();
  }

  private static void move(Transaction transaction, GroupEntry entry, Set<NodeFile> files)
      throws IOException {
    Set<Integer> writable = transaction.writableNodes();
    Map<Cell, Block> moved = new TreeMap<>();
    for (Map.Entry<Cell, Block> each : entry.group().blocks().entrySet()) {
      Block block = each.getValue();
      List<Extent> extents = new ArrayList<>();
      for (Extent extent : block.extents()) {
        extents.add(
            moves(transaction.io(), writable, block, extent, files)
                ? transaction.extents().move(block, extent).orElse(extent)
                : extent);
      }
      if (!extents.equals(block.extents())) {
        moved.put(each.getKey(), block.withExtents(extents));
      }
    }
    if (!moved.isEmpty()) {
      transaction.catalog().putGroup(entry.withGroup(entry.group().with(moved)));
    }
  }
}
