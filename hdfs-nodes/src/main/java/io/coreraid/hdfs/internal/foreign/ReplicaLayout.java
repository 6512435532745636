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
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.IntPredicate;

/**
 * Where the replicas of a group's foreign blocks are, and which DataNodes could take them.
 *
 * @param members the member id, by DataNode identity, of each online DataNode with room for a block
 * @param surplus how many blocks have replicas that HDFS is about to delete
 */
public record ReplicaLayout(ReplicaPlanner planner, Map<String, Integer> members, int surplus) {

  /**
   * Asks HDFS where the foreign blocks of the selected rows are. Every other block is assumed to be
   * on the node that the catalog names.
   */
  public static ReplicaLayout of(
      BlockIo io, Map<Integer, Node> online, Group group, IntPredicate rows) throws IOException {
    Map<Cell, List<String>> holders = new HashMap<>();
    Map<Cell, Set<String>> barred = new HashMap<>();
    int surplus = 0;
    for (Map.Entry<Cell, Block> block : group.blocks().entrySet()) {
      ForeignId foreign = block.getValue().foreign();
      Node node = online.get(block.getValue().node());
      ReplicaSet replicas =
          foreign != null && rows.test(block.getKey().row())
              ? HdfsBlocks.of(io).find(foreign).orElse(null)
              : null;
      if (replicas != null) {
        holders.put(block.getKey(), replicas.sound());
        barred.put(block.getKey(), replicas.listed());
        surplus += replicas.hasSurplus() ? 1 : 0;
      } else if (node != null) {
        holders.put(block.getKey(), List.of(node.identity()));
      }
    }
    Map<String, Integer> members = new HashMap<>();
    Map<String, String> racks = new HashMap<>();
    int longest = group.span(group.blocks().keySet()).end();
    online.forEach(
        (id, node) -> {
          if (io.space().hasRoom(id, longest)) {
            members.put(node.identity(), id);
            racks.put(node.identity(), node.rack());
          }
        });
    return new ReplicaLayout(new ReplicaPlanner(group, holders, barred, racks), members, surplus);
  }

  /** The layout for those rows of the group that still belong to a file. */
  public static ReplicaLayout of(Snapshot snapshot, GroupEntry entry) throws IOException {
    return of(
        snapshot.io(),
        snapshot.nodes().online(),
        entry.group(),
        row -> entry.rows().get(row).liveBytes() > 0);
  }

  public int member(String identity) {
    return requireNonNull(members.get(identity));
  }
}
