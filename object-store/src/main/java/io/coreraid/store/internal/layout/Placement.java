package io.coreraid.store.internal.layout;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.node.Racks;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.nodes.NodeSet;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.stream.Stream;

/** Chooses nodes. Each position of a group's ring has a node of its own. */
public final class Placement {
  private Placement() {}

  /**
   * Chooses the n nodes of a new group at random, weighted by free space and spread over the racks.
   * Nodes that are leaving or cannot be written are used only if there are too few others.
   */
  static List<Integer> newRing(Transaction transaction, long group, int n, long bytesPerNode)
      throws IOException {
    if (transaction.snapshot().nodes().members().size() < n) {
      throw new StoreException.Refused(
          "the code needs " + n + " nodes; add more with 'coreraid node add'");
    }
    Set<Integer> writable = new HashSet<>(transaction.writableNodes());
    writable.removeIf(transaction::isLeaving);
    Map<Integer, Double> rank = new TreeMap<>();
    for (NodeSet.Member member : transaction.snapshot().nodes().members()) {
      // Sorting by an exponential draw divided by the weight gives a weighted random sample.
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

    List<Integer> best =
        rank.entrySet().stream()
            .sorted(Map.Entry.comparingByValue())
            .map(Map.Entry::getKey)
            .toList();
    List<Integer> roomy = best.stream().filter(node -> rank.getOrDefault(node, 0.0) < 1).toList();
    Function<Integer, String> rack = node -> rackOf(transaction, node);
    List<Integer> chosen =
        Stream.concat(Racks.interleave(roomy, rack).stream(), best.stream())
            .distinct()
            .limit(n)
            .sorted()
            .toList();
    // Neighbours in the ring make up a column, so they go in different racks too.
    List<Integer> ring = new ArrayList<>(Racks.interleave(chosen, rack));
    // Rotating by the group's id spreads the parity and the short blocks over the nodes.
    Collections.rotate(ring, (int) -(group % n));
    return ring;
  }

  /**
   * Chooses a writable node outside the group to replace {@code leaving}, or returns empty if none
   * has room. It prefers the rack that the group uses least, and then nodes with more free space.
   */
  public static Optional<Integer> spare(Transaction transaction, GroupEntry entry, int leaving)
      throws IOException {
    Map<Integer, Double> rooms = new TreeMap<>();
    for (int node : transaction.writableNodes()) {
      if (node != leaving
          && !transaction.isLeaving(node)
          && !entry.uses(node)
          && room(transaction, node) > 0) {
        // Free space lags behind writes in progress, so a random factor keeps every group from
        // choosing the same node.
        rooms.put(
            node, room(transaction, node) / -Math.log(transaction.random().nextDouble(1e-9, 1)));
      }
    }
    List<String> used =
        entry.ring().stream()
            .filter(node -> node != leaving)
            .map(node -> rackOf(transaction, node))
            .toList();
    return rooms.keySet().stream()
        .min(
            Comparator.<Integer>comparingInt(
                    node -> Collections.frequency(used, rackOf(transaction, node)))
                .thenComparingDouble(node -> -rooms.getOrDefault(node, 0.0)));
  }

  private static String rackOf(Transaction transaction, int id) {
    Node node = transaction.snapshot().nodes().readable().get(id);
    return node == null ? "" : node.rack();
  }

  private static double room(Transaction transaction, int node) throws IOException {
    return (double)
        (requireNonNull(transaction.snapshot().nodes().online().get(node)).freeBytes()
            - NewExtents.RESERVE_BYTES);
  }
}
