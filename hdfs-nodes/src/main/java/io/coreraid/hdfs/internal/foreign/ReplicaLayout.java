package io.coreraid.hdfs.internal.foreign;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.ForeignId;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.model.Cell;
import io.coreraid.hdfs.internal.dfs.HdfsBlocks;
import io.coreraid.hdfs.internal.dfs.ReplicaSet;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.Snapshot;
import java.io.IOException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.IntPredicate;

/**
 * Where the replicas of a group's foreign blocks are, and which DataNodes of the group's tier could
 * take them.
 *
 * @param members the member id, by DataNode identity, of each online DataNode with room for a block
 * @param surplus how many blocks have replicas that HDFS is about to delete
 * @param strays the holders of each block that has no replica on the tier
 */
public record ReplicaLayout(
    ReplicaPlanner planner,
    Map<String, Integer> members,
    int surplus,
    Map<Cell, List<String>> strays) {
  /**
   * Asks HDFS where the foreign blocks of the selected rows are. Every other block is assumed to be
   * on the node that the catalog names.
   *
   * @param refused the DataNodes that have refused each block
   */
  static ReplicaLayout of(
      BlockIo io,
      ForeignReplicas cluster,
      Group group,
      IntPredicate rows,
      Map<Cell, Set<String>> refused)
      throws IOException {
    String tier = cluster.tierOf(group);
    Map<Cell, List<String>> holders = new HashMap<>();
    Map<Cell, List<String>> strays = new TreeMap<>();
    Map<Cell, Set<String>> barred = new HashMap<>();
    int surplus = 0;
    for (Map.Entry<Cell, Block> block : group.blocks().entrySet()) {
      Cell cell = block.getKey();
      ForeignId foreign = block.getValue().foreign();
      Node node = cluster.online().get(block.getValue().node());
      ReplicaSet replicas =
          foreign != null && rows.test(cell.row())
              ? HdfsBlocks.of(io).find(foreign).orElse(null)
              : null;
      if (replicas == null) {
        holders.computeIfAbsent(cell, none -> node == null ? null : List.of(node.identity()));
        continue;
      }
      surplus += replicas.hasSurplus() ? 1 : 0;
      if (!replicas.tier().name().equals(tier)) {
        // The file's policy has changed, and its replicas are the Mover's to place.
        holders.put(cell, replicas.sound());
        continue;
      }
      // HDFS deletes the replicas that are off the tier first.
      holders.put(cell, replicas.onTier());
      Set<String> unfit = new HashSet<>(replicas.listed());
      if (replicas.onTier().isEmpty() && !replicas.sound().isEmpty()) {
        strays.put(cell, replicas.sound());
        replicas.sound().forEach(unfit::remove);
      }
      unfit.addAll(refused.getOrDefault(cell, Set.of()));
      barred.put(cell, unfit);
    }
    Map<String, Integer> members = new HashMap<>();
    Map<String, String> racks = new HashMap<>();
    int longest = group.span(group.blocks().keySet()).end();
    cluster
        .online()
        .forEach(
            (id, node) -> {
              if (tier.equals(cluster.tiers().get(id)) && io.space().hasRoom(id, longest)) {
                members.put(node.identity(), id);
                racks.put(node.identity(), node.rack());
              }
            });
    return new ReplicaLayout(
        new ReplicaPlanner(group, holders, barred, racks), members, surplus, strays);
  }

  /** The layout for those rows of the group that still belong to a file. */
  public static ReplicaLayout of(
      Snapshot snapshot, GroupEntry entry, Map<Cell, Set<String>> refused) throws IOException {
    return of(
        snapshot.io(),
        ForeignReplicas.of(snapshot.nodes()),
        entry.group(),
        row -> entry.rows().get(row).liveBytes() > 0,
        refused);
  }

  public int member(String identity) {
    return requireNonNull(members.get(identity));
  }
}
