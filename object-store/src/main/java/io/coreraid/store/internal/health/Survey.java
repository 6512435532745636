package io.coreraid.store.internal.health;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.codec.model.Cell;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.schema.Doc;
import java.io.IOException;
import java.time.Instant;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;

/** The store's health at one moment, from its catalog and the presence of its files. */
public record Survey(
    Instant time,
    Status.Result status,
    @Doc("Groups that lack a block") long endangeredGroups,
    @Doc("Up to 24 of those groups, the least tolerant first") List<Long> worstGroups,
    long unscrubbedGroups,
    @Doc("The earliest of the groups' last scrubs") @Nullable Instant oldestScrub,
    @Doc("A lost block can be rebuilt on its own node") boolean repairable,
    @Doc("Nodes that cannot take their lost blocks, which could go to others")
        Set<Integer> replaceableNodes) {
  private static final int WORST_GROUPS = 24;

  public static Survey of(Snapshot snapshot, Set<Integer> writable) throws IOException {
    Tally tally = new Tally(snapshot.localState().scrubTimes(), snapshot.io(), writable);
    Status.Result status = Status.of(snapshot, tally);
    return new Survey(
        Instant.now(),
        status,
        tally.endangered,
        tally.worst.stream().map(Rank::group).toList(),
        tally.unscrubbed,
        tally.oldest == Long.MAX_VALUE ? null : Instant.ofEpochMilli(tally.oldest),
        tally.repairable,
        tally.replaceable);
  }

  private record Rank(int tolerance, long group) {}

  private static final class Tally implements Status.Listener {
    final Map<Long, Long> scrubs;
    final BlockIo io;
    final Set<Integer> writable;
    final TreeSet<Rank> worst =
        new TreeSet<>(Comparator.comparingInt(Rank::tolerance).thenComparingLong(Rank::group));
    final Set<Integer> replaceable = new TreeSet<>();
    long endangered;
    long unscrubbed;
    long oldest = Long.MAX_VALUE;
    boolean repairable;

    Tally(Map<Long, Long> scrubs, BlockIo io, Set<Integer> writable) {
      this.scrubs = scrubs;
      this.io = io;
      this.writable = writable;
    }

    @Override
    public void assessed(GroupEntry entry, Set<Cell> lost, int tolerance) {
      unscrubbed += scrubs.containsKey(entry.id()) ? 0 : 1;
      oldest = Math.min(oldest, scrubs.getOrDefault(entry.id(), Long.MAX_VALUE));
      if (lost.isEmpty()) {
        return;
      }
      endangered++;
      worst.add(new Rank(tolerance, entry.id()));
      if (worst.size() > WORST_GROUPS) {
        worst.pollLast();
      }
      for (Cell cell : lost) {
        if (entry.group().block(cell).isForeign()) {
          replaceable.add(Block.FOREIGN_NODE);
          continue;
        }
        int home = entry.home(cell);
        IntPredicate fit =
            node -> writable.contains(node) && io.hasRoom(node, entry.group().length(cell));
        if (fit.test(home)) {
          repairable = true;
        } else if (writable.stream().anyMatch(node -> !entry.uses(node) && fit.test(node))) {
          replaceable.add(home);
        }
      }
    }
  }
}
