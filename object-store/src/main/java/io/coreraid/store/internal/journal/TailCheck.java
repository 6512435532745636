package io.coreraid.store.internal.journal;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Extents;
import io.coreraid.blocks.internal.group.ForeignBlocks;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupReader;
import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.internal.kernel.Kernels;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Keys;
import io.coreraid.store.internal.catalog.Values;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;

/**
 * The rule for the last commit after a crash. Its small extents were synced with its record, so the
 * record may be there while some of them are not. That looks the same as an acknowledged commit
 * that has been damaged since. So the commit stands if every block that lacks an extent can be
 * decoded, which is true of any acknowledged commit within the store's tolerance. Otherwise it
 * counts as cut short, and the commit before it stands.
 *
 * @param missing by group, the blocks that lack an extent on a node that is online. They must be
 *     rebuilt before the older extents are deleted
 * @param unseen the blocks with an extent that was sent to a node that is offline
 * @param awaited the nodes of those blocks, if the commit cannot be read without them
 */
public record TailCheck(
    boolean cutShort,
    SortedMap<Long, Set<Cell>> missing,
    List<Block> unseen,
    Set<Integer> awaited) {

  public static TailCheck of(Replay.Found commit, Map<Integer, Node> online) throws IOException {
    Stamp stamp = commit.stamp();
    SortedMap<Long, Set<Cell>> missing = new TreeMap<>();
    List<Block> unseen = new ArrayList<>();
    Set<Integer> awaited = new TreeSet<>();
    BlockIo io =
        new BlockIo(
            stamp.store(), online, ForeignBlocks.NONE, Kernels::portable, Set.of(), Meter.NONE);
    for (Group group : stamp.logged().isEmpty() ? List.<Group>of() : groupsOf(commit.link())) {
      Set<Cell> unknown = new TreeSet<>();
      for (Map.Entry<Cell, Block> each : group.blocks().entrySet()) {
        Block block = each.getValue();
        List<Extent> logged =
            block.extents().stream()
                .filter(extent -> stamp.logs(block.node(), extent.location()))
                .toList();
        if (!online.containsKey(block.node())) {
          unknown.addAll(logged.isEmpty() ? Set.of() : Set.of(each.getKey()));
        } else if (!logged.stream().allMatch(extent -> Extents.isWhole(io, block.node(), extent))) {
          missing.computeIfAbsent(group.id(), id -> new TreeSet<>()).add(each.getKey());
        }
      }

      unknown.forEach(cell -> unseen.add(group.block(cell)));
      if (dependsOn(online, group, unknown)) {
        unknown.forEach(cell -> awaited.add(group.block(cell).node()));
      } else if (!canRead(io, group, missing.getOrDefault(group.id(), Set.of()))) {
        return new TailCheck(true, missing, unseen, awaited);
      }
    }
    return new TailCheck(false, missing, unseen, awaited);
  }

  private static List<Group> groupsOf(Link commit) throws IOException {
    List<Group> groups = new ArrayList<>();
    commit.read(
        entry -> {
          if (Keys.isGroup(entry.key()) && entry.value().length > 0) {
            groups.add(Values.group(Keys.numberOf(entry.key()), entry.value()).group());
          }
        });
    return groups;
  }

  private static boolean canRead(BlockIo io, Group group, Set<Cell> cells) throws IOException {
    try (GroupReader reader = new GroupReader(io, group)) {
      for (Cell cell : cells) {
        reader.copy(cell, new Range(0, group.length(cell)), (same, piece, bytes) -> {});
      }
      return true;
    } catch (StoreException.DataLoss e) {
      return false;
    }
  }

  /**
   * Whether so many nodes are offline that neither version of one of these blocks can be decoded.
   */
  private static boolean dependsOn(Map<Integer, Node> online, Group group, Set<Cell> cells) {
    Set<Cell> lost = new TreeSet<>(group.blocks().keySet());
    lost.removeIf(
        cell -> online.containsKey(group.block(cell).node()) && !group.block(cell).isOwed());
    return !cells.isEmpty() && !Collections.disjoint(group.undetermined(lost), cells);
  }
}
