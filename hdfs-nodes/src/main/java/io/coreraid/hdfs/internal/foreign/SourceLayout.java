package io.coreraid.hdfs.internal.foreign;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Source;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.model.Cell;
import io.coreraid.hdfs.internal.dfs.Copies;
import io.coreraid.hdfs.internal.dfs.HdfsSources;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.View;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.IntPredicate;

/**
 * Where a group's sources are, and who could take them.
 *
 * @param members the id of each DataNode that takes blocks
 * @param surplus how many blocks have replicas that HDFS is about to delete
 */
public record SourceLayout(Spacing spacing, Map<String, Integer> members, int surplus) {

  /** Asks HDFS about the sources of some rows. Parity is taken to be on its node. */
  public static SourceLayout of(
      BlockIo io, Map<Integer, Node> online, Group group, IntPredicate rows) throws IOException {
    Map<Cell, List<String>> holders = new HashMap<>();
    Map<Cell, Set<String>> barred = new HashMap<>();
    int surplus = 0;
    for (Map.Entry<Cell, Block> block : group.blocks().entrySet()) {
      Source source = block.getValue().source();
      Node node = online.get(block.getValue().node());
      Copies copies =
          source != null && rows.test(block.getKey().row())
              ? HdfsSources.of(io).find(source).orElse(null)
              : null;
      if (copies != null) {
        holders.put(block.getKey(), copies.sound());
        barred.put(block.getKey(), copies.listed());
        surplus += copies.hasSurplus() ? 1 : 0;
      } else if (node != null) {
        holders.put(block.getKey(), List.of(node.identity()));
      }
    }
    Map<String, Integer> members = new HashMap<>();
    Map<String, String> racks = new HashMap<>();
    int longest = group.span(group.blocks().keySet()).end();
    online.forEach(
        (id, node) -> {
          if (io.hasRoom(id, longest)) {
            members.put(node.identity(), id);
            racks.put(node.identity(), node.rack());
          }
        });
    return new SourceLayout(new Spacing(group, holders, barred, racks), members, surplus);
  }

  /** The same for the rows that a file still has. */
  public static SourceLayout of(View view, GroupEntry entry) throws IOException {
    return of(
        view.io(),
        view.nodes().online(),
        entry.group(),
        row -> entry.rows().get(row).liveBytes() > 0);
  }

  public int member(String identity) {
    return requireNonNull(members.get(identity));
  }
}
