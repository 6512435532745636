package io.coreraid.store.internal.membership;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.GroupWalk;
import io.coreraid.store.internal.engine.Steps;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.repair.Rebuilder;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;

/**
 * Evens out how full the nodes are, by replacing fuller nodes with emptier ones in groups' rings
 * and moving the blocks to match.
 */
public final class Rebalance {
  /** What was moved. */
  public record Result(long blocksMoved) {}

  private final Map<Integer, Long> used = new TreeMap<>();
  private final Map<Integer, Long> capacity = new TreeMap<>();

  private final List<Move> moves = new ArrayList<>();

  /** A group's ring as it is, and as it should be. */
  private record Move(long group, long storedBytes, List<Integer> from, List<Integer> to) {
    List<Integer> takers() {
      return to.stream().filter(node -> !from.contains(node)).toList();
    }
  }

  private Rebalance() {}

  public static Result run(Steps steps, Progress progress) throws IOException {
    Rebuilder rebuilder = new Rebuilder(steps, progress);
    for (Move move : new Rebalance().plan(steps, progress)) {
      rebuilder.submit(
          move.group,
          move.storedBytes,
          (transaction, entry) ->
              entry.ring().equals(move.from)
                      && transaction.writableNodes().containsAll(move.takers())
                  ? entry.withRing(move.to)
                  : entry);
    }
    rebuilder.finish();
    return new Result(rebuilder.copied());
  }

  private List<Move> plan(Steps steps, Progress progress) throws IOException {
    steps.query(
        snapshot -> {
          for (int id : steps.writableNodes()) {
            Node online = snapshot.nodes().online().get(id);
            if (online != null) {
              used.put(id, snapshot.catalog().secondaryIndex().usageOf(id).bytes());
              capacity.put(id, Math.max(1, online.capacityBytes()));
            }
          }
          return true;
        });
    GroupWalk.all(
        steps,
        (snapshot, entry) -> {
          GroupEntry better =
              improve(entry, snapshot.nodes().inTier(snapshot.nodes().tierOf(entry)), progress);
          if (!better.equals(entry)) {
            moves.add(
                new Move(entry.id(), entry.group().storedBytes(), entry.ring(), better.ring()));
          }
        },
        () -> true);
    return moves;
  }

  /**
   * Returns the group with a better ring. Each of its nodes, the fullest first, gives its blocks to
   * the emptiest node of the tier outside the ring, unless that would leave the giver emptier than
   * the taker.
   */
  private GroupEntry improve(GroupEntry original, Set<Integer> tier, Progress progress) {
    GroupEntry entry = original;
    Comparator<Integer> emptiestFirst = Comparator.comparingDouble(node -> fill(node, 0));
    for (int giver :
        original.ring().stream()
            .filter(used::containsKey)
            .sorted(emptiestFirst.reversed())
            .toList()) {
      GroupEntry current = entry;
      Optional<Integer> taker =
          used.keySet().stream()
              .filter(node -> tier.contains(node) && !current.uses(node))
              .min(emptiestFirst);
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
