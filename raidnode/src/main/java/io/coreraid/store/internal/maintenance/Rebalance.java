package io.coreraid.store.internal.maintenance;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.Progress;
import io.coreraid.store.internal.engine.Transaction;
import java.io.IOException;
import java.util.Comparator;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;

/** Evens out how full the nodes are, by giving places in groups' rings to emptier nodes. */
public final class Rebalance {
  /** What was moved. */
  public record Result(long blocksMoved) {}

  private final Map<Integer, Long> used = new TreeMap<>();
  private final Map<Integer, Long> capacity = new TreeMap<>();

  private Rebalance() {}

  public static Result run(Transaction transaction, Progress progress) throws IOException {
    Rebalance balance = new Rebalance();
    for (Status.NodeInfo node : Status.nodes(transaction.view())) {
      if (transaction.writableNodes().contains(node.id())) {
        balance.used.put(node.id(), node.storedBytes());
        balance.capacity.put(
            node.id(),
            Math.max(
                1,
                requireNonNull(transaction.view().nodes().online().get(node.id()))
                    .capacityBytes()));
      }
    }
    try (Rebuilder rebuilder = new Rebuilder(transaction, progress)) {
      transaction
          .catalog()
          .forEachGroup(
              entry -> {
                GroupEntry better = balance.improve(entry, progress);
                if (!better.equals(entry)) {
                  rebuilder.submit(better, block -> false);
                }
              });
      rebuilder.finish();
      return new Result(rebuilder.copied());
    }
  }

  /** Moves a node's share of the group wherever that leaves the giver no emptier than the taker. */
  private GroupEntry improve(GroupEntry original, Progress progress) {
    GroupEntry entry = original;
    Comparator<Integer> emptiestFirst = Comparator.comparingDouble(node -> fill(node, 0));
    for (int giver :
        original.ring().stream()
            .filter(used::containsKey)
            .sorted(emptiestFirst.reversed())
            .toList()) {
      GroupEntry current = entry;
      Optional<Integer> taker =
          used.keySet().stream().filter(node -> !current.uses(node)).min(emptiestFirst);
      long bytes =
          original.group().blocks().values().stream()
              .filter(block -> block.node() == giver)
              .mapToLong(Block::storedBytes)
              .sum();
      if (bytes > 0 && taker.isPresent() && fill(giver, -bytes) >= fill(taker.get(), bytes)) {
        entry = entry.withNodeReplaced(giver, taker.get());
        used.merge(giver, -bytes, Long::sum);
        used.merge(taker.get(), bytes, Long::sum);
        progress.expect(bytes);
      }
    }
    return entry;
  }

  private double fill(int node, long moreBytes) {
    return (double) (requireNonNull(used.get(node)) + moreBytes)
        / requireNonNull(capacity.get(node));
  }
}
