package io.coreraid.store.internal.layout;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.NodeSet;
import io.coreraid.store.internal.engine.Transaction;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;

/** Chooses nodes. Each position of a group's ring has a node of its own. */
public final class Placement {
  private Placement() {}

  /** n nodes, drawn by free space. Nodes that cannot be written are taken only to fill up. */
  static List<Integer> newRing(Transaction transaction, long group, long bytesPerNode)
      throws IOException {
    Set<Integer> writable = new HashSet<>(transaction.writableNodes());
    writable.removeIf(transaction::isLeaving);
    Map<Integer, Double> rank = new TreeMap<>();
    for (NodeSet.Member member : transaction.view().nodes().members()) {
      // The least of exponential draws, each divided by a weight, is a draw by weight.
      double draw = -Math.log(1 - transaction.random().nextDouble());
      double room =
          writable.contains(member.id()) ? room(transaction, member.id()) - bytesPerNode : 0;
      rank.put(
          member.id(),
          writable.contains(member.id())
              ? draw / Math.max(room, 1e-9)
              : transaction.writableNodes().contains(member.id())
                  ? Double.MAX_VALUE / 2
                  : Double.MAX_VALUE);
    }
    int n = transaction.catalog().settings().shape().n();
    List<Integer> ring =
        new ArrayList<>(
            rank.entrySet().stream()
                .sorted(Map.Entry.comparingByValue())
                .limit(n)
                .map(Map.Entry::getKey)
                .sorted()
                .toList());
    // Turning the ring shares out the parity and the short blocks.
    Collections.rotate(ring, (int) -(group % n));
    return ring;
  }

  /** The node outside the group with the most room, other than {@code leaving}. */
  public static Optional<Integer> spare(Transaction transaction, GroupEntry entry, int leaving)
      throws IOException {
    Integer best = null;
    double bestRoom = 0;
    for (int node : transaction.writableNodes()) {
      // Free space is slow to show what is being written, so chance spreads the choice.
      double room =
          node == leaving || transaction.isLeaving(node) || entry.uses(node)
              ? 0
              : room(transaction, node) / -Math.log(transaction.random().nextDouble(1e-9, 1));
      if (room > bestRoom) {
        best = node;
        bestRoom = room;
      }
    }
    return Optional.ofNullable(best);
  }

  private static double room(Transaction transaction, int node) throws IOException {
    return (double)
        (requireNonNull(transaction.view().nodes().online().get(node)).freeBytes()
            - NewExtents.RESERVE_BYTES);
  }
}
