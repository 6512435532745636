package io.coreraid.store.internal.layout;

import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.node.Racks;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.Transaction;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;

/** Chooses nodes. Each position of a group's ring has a node of its own. */
public final class Placement {
  /** A keeper is preferred while it has this much of the average room. */
  private static final double KEEPER_ROOM_SHARE = 0.9;

  private Placement() {}

  /**
   * Chooses the n nodes of a new group at random, spread over the racks, so that all nodes run out
   * of room together. Nodes that are full, leaving or not writable are used only if there are too
   * few others.
   *
   * @param planned what is about to be written to each node
   * @param small whether its rows are for the logs, and will soon be repacked. The keepers sync for
   *     every commit anyway, so they come first while they are not fuller than the rest
   */
  static List<Integer> newRing(
      Transaction transaction,
      long group,
      int n,
      String tier,
      Map<Integer, Long> planned,
      long bytesPerNode,
      boolean small)
      throws IOException {
    Set<Integer> members = transaction.snapshot().nodes().inTier(tier);
    Map<Integer, Long> rooms = rooms(transaction, tier, planned);
    if (members.size() < n) {
      throw new StoreException.Refused(
          "the code needs " + n + " nodes; add more with 'coreraid node add'");
    }
    Map<Integer, Long> fitting = new TreeMap<>(rooms);
    fitting.values().removeIf(room -> room <= bytesPerNode);
    Set<Integer> writable = transaction.writableNodes();
    Stream<Integer> lastResort =
        members.stream()
            .sorted(
                Comparator.<Integer>comparingLong(
                    node -> -rooms.getOrDefault(node, writable.contains(node) ? -1L : -2L)));
    Function<Integer, String> rack = node -> rackOf(transaction, node);
    List<Integer> drawn = new ArrayList<>(draw(fitting, n, transaction.random()));
    if (small) {
      Set<Integer> keepers = transaction.snapshot().nodes().keepers().ids();
      double ample =
          KEEPER_ROOM_SHARE * fitting.values().stream().mapToLong(room -> room).average().orElse(0);
      drawn.sort(
          Comparator.comparing(
              node -> !keepers.contains(node) || fitting.getOrDefault(node, 0L) < ample));
    }
    List<Integer> chosen =
        Stream.concat(Racks.interleave(drawn, rack).stream(), lastResort)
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
   * The room of each node of a tier that should get new blocks, less what is about to be written to
   * it.
   */
  static Map<Integer, Long> rooms(
      Transaction transaction, String tier, Map<Integer, Long> planned) {
    Map<Integer, Long> rooms = new TreeMap<>();
    Set<Integer> writable = transaction.writableNodes();
    for (int node : transaction.snapshot().nodes().inTier(tier)) {
      if (writable.contains(node) && !transaction.isLeaving(node)) {
        rooms.put(
            node,
            Math.max(0, transaction.io().space().roomIfAny(node) - planned.getOrDefault(node, 0L)));
      }
    }
    return rooms;
  }

  /**
   * Orders nodes at random, by Pareto sampling: each is among the first n with a chance in
   * proportion to its room, or certainly if it has more room than one column can fill.
   */
  private static List<Integer> draw(Map<Integer, Long> rooms, int n, RandomGenerator random) {
    double column =
        UsableSpace.perColumn(rooms.values().stream().mapToLong(room -> room).toArray(), n);
    Map<Integer, Double> rank = new TreeMap<>();
    rooms.forEach(
        (node, room) -> {
          double chance = Math.min(1, room / column);
          double draw = random.nextDouble(1e-9, 1);
          rank.put(node, draw / (1 - draw) * (1 - chance) / chance);
        });
    return rank.entrySet().stream()
        .sorted(Map.Entry.comparingByValue())
        .map(Map.Entry::getKey)
        .toList();
  }

  /**
   * Chooses a writable node outside the group to replace {@code leaving}, or returns empty if none
   * has room. It prefers the rack that the group uses least, and then nodes with more free space.
   */
  public static Optional<Integer> spare(Transaction transaction, GroupEntry entry, int leaving)
      throws IOException {
    Map<Integer, Double> rooms = new TreeMap<>();
    rooms(transaction, transaction.snapshot().nodes().tierOf(leaving), Map.of())
        .forEach(
            (node, room) -> {
              if (node != leaving && !entry.uses(node) && room > 0) {
                // Free space lags behind writes in progress, so a random factor keeps every group
                // from choosing the same node.
                rooms.put(node, room / -Math.log(transaction.random().nextDouble(1e-9, 1)));
              }
            });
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
}
