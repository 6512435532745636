package io.coreraid.store.internal.health;

import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.catalog.SecondaryIndex;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.nodes.NodeSet;
import io.coreraid.store.internal.schema.Doc;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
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
   * @param roomBytes about how much more data fits, not counting its parity
   * @param groupsToRecode groups that still have an earlier code
   * @param checkedAt the result shows all the damage that was known at this time
   * @param filesCheckedSince every file has been looked for since this time; null until a service
   *     has gone round once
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
      String kernel,
      long roomBytes,
      long groupsToRecode,
      Instant checkedAt,
      @Nullable Instant filesCheckedSince) {}

  /**
   * The state of a node.
   *
   * @param state online; failing, if it can be read but the last write to it failed; or offline
   * @param problem why it is not online
   * @param hung whether it has left a call unanswered for too long
   */
  public record NodeInfo(
      int id,
      String path,
      @Doc(oneOf = {"online", "failing", "offline"}) String state,
      @Nullable String problem,
      long blocks,
      long storedBytes,
      long freeBytes,
      boolean hung) {}

  private Status() {}

  /** Looks for every file, and reads only those groups that may be damaged. */
  public static Result of(Snapshot snapshot) throws IOException {
    if (snapshot.hasSmallCatalog()) {
      snapshot.index().verifyWithDerivedTables(Meter.NONE);
    }
    return HealthTracker.ofWholeStore(snapshot, snapshot.nodes().online().keySet())
        .survey(snapshot)
        .status();
  }

  public static List<NodeInfo> nodes(Snapshot snapshot) throws IOException {
    Map<Integer, String> failing = snapshot.localState().failingNodes();
    List<NodeInfo> nodes = new ArrayList<>();
    for (NodeSet.Member member : snapshot.nodes().members()) {
      Node node = snapshot.nodes().online().get(member.id());
      SecondaryIndex.NodeUsage used = snapshot.catalog().secondaryIndex().usageOf(member.id());
      String problem =
          node == null
              ? member.problem()
              : node.isHung()
                  ? Failures.describe(new Node.Hung(node.location(), "writes"))
                  : failing.get(member.id());
      nodes.add(
          new NodeInfo(
              member.id(),
              member.location(),
              node == null ? "offline" : problem != null ? "failing" : "online",
              problem,
              used.blocks(),
              used.bytes(),
              freeBytes(node),
              snapshot.nodes().isHung(member)));
    }
    return nodes;
  }

  private static long freeBytes(@Nullable Node node) {
    try {
      return node == null ? 0 : node.freeBytes();
    } catch (IOException justWentOffline) {
      return 0;
    }
  }
}
