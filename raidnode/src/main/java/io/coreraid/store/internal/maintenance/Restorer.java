package io.coreraid.store.internal.maintenance;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.Whereabouts;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.remote.RebuildFunction;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.engine.NodeSet;
import io.coreraid.store.internal.engine.Progress;
import io.coreraid.store.internal.layout.SourceLayout;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.Comparator;
import java.util.HashSet;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.function.Predicate;

/** Gives lost sources new replicas, under their own block ids. Thread-safe. */
public record Restorer(BlockIo io, NodeSet nodes, Consumer<String> warnings, Progress progress) {
  /** A DataNode refuses while it has a former replica, which the NameNode may no longer list. */
  private static final int TRIES = 6;

  /** Carries on past those that fail, and says of each that it restored whether that was by XOR. */
  public Map<Cell, Boolean> restore(Group group, Predicate<Cell> wanted) throws IOException {
    Map<Cell, Boolean> byXor = new TreeMap<>();
    Set<Cell> tried = new HashSet<>();
    // Helpers that turn out to be corrupt are restored in their turn.
    while (true) {
      Whereabouts found = io.locate(group);
      Set<Cell> hopeless = group.undetermined(found.lost());
      Optional<Cell> next =
          found.missing().stream()
              .filter(
                  cell ->
                      group.block(cell).isSource()
                          && wanted.test(cell)
                          && !tried.contains(cell)
                          && !hopeless.contains(cell))
              // A block that is restored may leave another alone in its column.
              .min(
                  Comparator.comparingLong(
                      cell ->
                          group.shape().column(cell.column()).stream()
                              .filter(found.lost()::contains)
                              .count()));
      if (next.isEmpty()) {
        return byXor;
      }
      tried.add(next.get());
      restore(group, next.get(), found.lost()).ifPresent(xor -> byXor.put(next.get(), xor));
    }
  }

  private Optional<Boolean> restore(Group group, Cell cell, Set<Cell> lost) throws IOException {
    SourceLayout layout = SourceLayout.of(io, nodes, group, row -> true);
    String cause = "no DataNode can take it";
    for (String place : layout.spacing().placesFor(cell).stream().limit(TRIES).toList()) {
      try {
        boolean xor =
            RebuildFunction.restore(nodes.plugins(), io, group, cell, layout.member(place), lost);
        progress.advance(group.length(cell));
        return Optional.of(xor);
      } catch (InterruptedIOException e) {
        throw e;
      } catch (IOException e) {
        cause = Failures.describe(e);
        if (e instanceof StoreException.DataLoss) {
          break;
        }
      }
    }
    warnings.accept(
        "could not restore blk_"
            + requireNonNull(group.block(cell).source()).blockId()
            + ": "
            + cause);
    return Optional.empty();
  }
}
