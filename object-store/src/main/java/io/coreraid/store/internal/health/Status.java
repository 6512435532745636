package io.coreraid.store.internal.health;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupLocations;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.internal.repair.Tolerance;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.nodes.NodeSet;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.schema.Doc;
import io.coreraid.store.internal.versions.VersionIndex;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * The health of a store, from its catalog and the presence of its files. Reads no block content.
 */
public final class Status {
  /**
   * The state of the store.
   *
   * @param inPlaceBytes the size of the foreign blocks, which are protected in their owners' files
   * @param versionBytes the bytes that only former versions hold
   * @param storedBytes the content of all extents, parity included
   * @param nodeFailuresTolerated how many more nodes may fail, whichever they are
   * @param lostBlocks blocks that are offline, missing or recorded as damaged
   * @param misplacedBlocks readable blocks that the cluster has moved off their nodes, or whose
   *     nodes are leaving the cluster
   */
  public record Result(
      Health health,
      Shape code,
      int blockSize,
      long objects,
      long logicalBytes,
      long inPlaceBytes,
      long versionBytes,
      long storedBytes,
      long groups,
      int nodeFailuresTolerated,
      long lostBlocks,
      long misplacedBlocks,
      List<String> unrecoverable,
      List<NodeInfo> nodes,
      String kernel) {}

  /**
   * The state of a node.
   *
   * @param state online; failing, if it can be read but the last write to it failed; or offline
   * @param problem why it is not online
   */
  public record NodeInfo(
      int id,
      String path,
      @Doc(oneOf = {"online", "failing", "offline"}) String state,
      @Nullable String problem,
      long blocks,
      long storedBytes,
      long freeBytes) {}

  /**
   * Called for each group, with the blocks that need repair and the number of further node failures
   * that the group tolerates (-1 if it has already lost data).
   */
  public interface Listener {
    void assessed(GroupEntry entry, Set<Cell> lost, int tolerance);
  }

  private final Snapshot snapshot;
  private final Listener listener;
  private final Tolerance tolerance = new Tolerance();
  private final LossReport losses = new LossReport();
  private int tolerated;
  private long groups;
  private long inPlaceBytes;
  private long versionBytes;
  private long lostBlocks;
  private long misplacedBlocks;
  private Names.Count objects = Names.Count.NONE;

  private Status(Snapshot snapshot, Listener listener) {
    this.snapshot = snapshot;
    this.listener = listener;
  }

  public static Result of(Snapshot snapshot) throws IOException {
    return of(snapshot, (entry, lost, tolerance) -> {});
  }

  public static Result of(Snapshot snapshot, Listener listener) throws IOException {
    return new Status(snapshot, listener).run();
  }

  public static List<NodeInfo> nodes(Snapshot snapshot) throws IOException {
    Map<Integer, LongSummaryStatistics> usage = new HashMap<>();
    snapshot
        .catalog()
        .forEachGroup(
            entry -> {
              for (Block block : entry.group().blocks().values()) {
                usage
                    .computeIfAbsent(block.node(), id -> new LongSummaryStatistics())
                    .accept(block.storedBytes());
              }
            });
    Map<Integer, String> failing = snapshot.localState().failingNodes();
    List<NodeInfo> nodes = new ArrayList<>();
    for (NodeSet.Member member : snapshot.nodes().members()) {
      Node node = snapshot.nodes().online().get(member.id());
      LongSummaryStatistics used = usage.getOrDefault(member.id(), new LongSummaryStatistics());
      String problem = node == null ? member.problem() : failing.get(member.id());
      nodes.add(
          new NodeInfo(
              member.id(),
              member.location(),
              node == null ? "offline" : problem != null ? "failing" : "online",
              problem,
              used.getCount(),
              used.getSum(),
              freeBytes(node)));
    }
    return nodes;
  }

  /**
   * The blocks that are lost, have been moved off their own node, or are readable but assigned to a
   * node that is not online, such as one that is leaving the cluster.
   */
  public static Set<Cell> needingRepair(Snapshot snapshot, Group group, GroupLocations found) {
    Set<Cell> cells = new TreeSet<>(found.lost());
    cells.addAll(found.misplaced());
    group
        .blocks()
        .forEach(
            (cell, block) -> {
              if (!block.isForeign() && !snapshot.nodes().online().containsKey(block.node())) {
                cells.add(cell);
              }
            });
    return cells;
  }

  private static long freeBytes(@Nullable Node node) {
    try {
      return node == null ? 0 : node.freeBytes();
    } catch (IOException justWentOffline) {
      return 0;
    }
  }

  private Result run() throws IOException {
    Catalog catalog = snapshot.catalog();
    snapshot.index().verify();
    tolerated = snapshot.nodes().keepers().tolerance();
    catalog.forEachGroup(this::assess);
    catalog.forEachObject(
        (bucket, object) -> {
          versionBytes += VersionIndex.ownerOf(bucket).isPresent() ? object.ownBytes() : 0;
          if (!Catalog.isHidden(bucket)) {
            objects = objects.plus(object.name(), object.size());
          }
        });
    if (lostBlocks > 0) {
      // With the whole cluster out of reach, or the store taken over, every block looks lost.
      snapshot.nodes().provider().requireCurrent();
    }
    if (groups == 0) {
      tolerated = Math.min(tolerated, ofFirstGroup(catalog.settings().shape()));
    }

    List<NodeInfo> nodes = nodes(snapshot);
    List<String> unrecoverable = losses.names(snapshot, false);
    return new Result(
        Health.of(
            lostBlocks + misplacedBlocks > 0
                || nodes.stream().anyMatch(node -> node.problem != null),
            unrecoverable),
        catalog.settings().shape(),
        catalog.settings().blockBytes(),
        objects.objects(),
        objects.bytes(),
        inPlaceBytes,
        versionBytes,
        nodes.stream().mapToLong(NodeInfo::storedBytes).sum(),
        groups,
        Math.max(0, tolerated),
        lostBlocks,
        misplacedBlocks,
        unrecoverable,
        nodes,
        snapshot.environment().kernel().get().name());
  }

  private void assess(GroupEntry entry) {
    GroupLocations found = snapshot.io().locate(entry.group());
    // For a group with no lost block, stop counting at the lowest tolerance found so far: a higher
    // one cannot change the result.
    int ofGroup =
        found.tolerance(
            tolerance,
            entry.group().shape(),
            found.lost().isEmpty() ? Math.max(0, tolerated) : Integer.MAX_VALUE);
    inPlaceBytes += entry.hasForeignData() ? entry.liveBytes() : 0;
    if (ofGroup < 0) {
      losses.addUndetermined(entry.group(), found.lost());
    }
    tolerated = Math.min(tolerated, ofGroup);
    Set<Cell> toRepair = needingRepair(snapshot, entry.group(), found);
    listener.assessed(entry, toRepair, ofGroup);
    lostBlocks += found.lost().size();
    misplacedBlocks += toRepair.size() - found.lost().size();
    groups++;
  }

  /**
   * The node failures that a full group written now would tolerate. An empty store reports this
   * number.
   */
  private int ofFirstGroup(Shape shape) {
    SortedMap<Cell, List<Integer>> nodes = new TreeMap<>();
    for (Cell cell : shape.cells()) {
      int node = GroupEntry.position(shape, cell);
      nodes.put(cell, node < snapshot.nodes().online().size() ? List.of(node) : List.of());
    }
    return tolerance.of(shape, nodes, nodes.keySet(), Integer.MAX_VALUE);
  }
}
