package io.coreraid.blocks.internal.group;

import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.codec.internal.plan.Plan;
import io.coreraid.codec.internal.plan.Recipe;
import io.coreraid.codec.internal.plan.Slot;
import io.coreraid.codec.internal.plan.Step;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.function.Predicate;

/**
 * What reading all of one group showed. Each block is read once: data to encode it again, and
 * parity to verify it.
 *
 * @param damaged blocks that are absent, or do not match their checksums
 * @param wrongParity parity blocks that the data contradicts, each with its right checksum
 */
public record GroupScrub(Group group, Set<Cell> damaged, Map<Cell, Integer> wrongParity) {
  public static GroupScrub of(BlockIo io, Group group) throws IOException {
    return io.runRestartable(() -> check(io, group));
  }

  private static GroupScrub check(BlockIo io, Group group) throws IOException {
    Map<Cell, Integer> wrong = wrongParity(io, group);
    // Check again before reporting wrong parity: the cause may be a bit flipped in memory, or a
    // corrupt foreign block.
    if (!wrong.isEmpty()) {
      verify(io, group, cell -> group.block(cell).isForeign());
      wrong.entrySet().retainAll(wrongParity(io, group).entrySet());
    }
    verify(io, group, cell -> !group.shape().isData(cell));
    return new GroupScrub(group, io.lostBlocks(group), wrong);
  }

  private static void verify(BlockIo io, Group group, Predicate<Cell> chosen) throws IOException {
    try (StoredBlocks stored = new StoredBlocks(io, group)) {
      for (Cell cell : group.blocks().keySet()) {
        if (chosen.test(cell)) {
          stored.verify(cell);
        }
      }
    }
  }

  /**
   * Encodes the data again, and returns the correct checksum of each parity block that disagrees.
   * Data is trusted over parity, because its checksum was taken from the client's bytes.
   */
  private static Map<Cell, Integer> wrongParity(BlockIo io, Group group) throws IOException {
    Map<Cell, int[]> tables = new TreeMap<>();
    try (GroupReader reader = new GroupReader(io, group)) {
      io.newExecutor(group.shape())
          .run(
              Plan.of(group.span(group.blocks().keySet()), parityFromData(group)),
              reader,
              (cell, range, bytes) ->
                  Checksums.fillTable(
                      tables.computeIfAbsent(
                          cell, key -> new int[Checksums.chunks(group.length(cell))]),
                      range.clip(group.length(cell)),
                      bytes));
    } catch (StoreException.DataLoss | StoreException.DiskFailure e) {
      // Without the data there are no equations to check, but the damage still needs a full count.
      verify(io, group, cell -> true);
      return new TreeMap<>();
    }
    Map<Cell, Integer> wrong = new TreeMap<>();
    tables.forEach((cell, table) -> wrong.put(cell, Checksums.ofBlock(table, group.length(cell))));
    wrong.entrySet().removeIf(found -> found.getValue() == group.block(found.getKey()).checksum());
    return wrong;
  }

  private static Recipe parityFromData(Group group) {
    Shape shape = group.shape();
    Function<List<Cell>, List<Slot>> present =
        cells -> cells.stream().filter(cell -> group.length(cell) > 0).map(Slot::stored).toList();
    List<Step> steps = new ArrayList<>();
    for (int row = 0; row < shape.t(); row++) {
      List<Cell> cells = shape.row(row);
      steps.add(
          new Step.Encode(
              present.apply(cells.subList(0, shape.k())),
              cells.subList(shape.k(), shape.n()).stream().map(Slot::stored).toList()));
    }
    for (Cell cell : shape.row(shape.t())) {
      List<Slot> above = present.apply(shape.column(cell.column()).subList(0, shape.t()));
      steps.add(new Step.Combine(Slot.stored(cell), above.stream().map(Step.Term::of).toList()));
    }
    return Recipe.of(
        steps,
        present.apply(shape.cells().stream().filter(cell -> !shape.isData(cell)).toList()),
        List.of());
  }
}
