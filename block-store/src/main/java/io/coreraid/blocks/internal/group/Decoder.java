package io.coreraid.blocks.internal.group;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.codec.internal.plan.Plan;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.internal.repair.RepairPlanner;
import io.coreraid.codec.internal.repair.Schedule;
import io.coreraid.codec.model.Cell;
import java.io.IOException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Predicate;

/**
 * Computes blocks from other blocks of their group, the helpers, and plans again whenever a helper
 * turns out to be damaged too. The caller must check the output against its checksums.
 */
final class Decoder {

  private final BlockIo io;
  private final Group group;
  private final StoredBlocks stored;
  private final PlanExecutor executor;

  private final Set<Cell> helpers = new TreeSet<>();
  private final Map<Cell, Boolean> byXor = new HashMap<>();

  Decoder(BlockIo io, Group group, StoredBlocks stored) {
    this.io = io;
    this.group = group;
    this.stored = stored;
    this.executor = io.newExecutor(group.shape());
  }

  /**
   * Gives the sink an aligned range of the wanted blocks, in ascending pieces within each block.
   *
   * @param avoid blocks not to read at all
   * @return false if a chunk is beyond recovery; the sink may have received earlier pieces
   */
  boolean decode(Set<Cell> wanted, Range range, Set<Cell> avoid, BlockSink sink)
      throws IOException {
    for (Range slice : Checksums.align(range).split(executor.sliceBytes())) {
      if (attempt(
          wanted,
          slice,
          cell ->
              avoid.contains(cell)
                  || io.isKnownLost(group.block(cell))
                  || stored.isUnavailable(cell),
          sink)) {
        continue;
      }
      // Corruption is usually local, so a damaged block may still be a good helper for most chunks.
      for (Range chunk : slice.split(CHUNK_BYTES)) {
        if (!attempt(
            wanted, chunk, cell -> avoid.contains(cell) || stored.isUnavailable(cell), sink)) {
          return false;
        }
      }
    }
    return true;
  }

  /** The blocks that successful decodings have read so far. */
  Set<Cell> helpers() {
    return new TreeSet<>(helpers);
  }

  /** Whether the first decoding of the lost block was by XOR from its column. */
  boolean madeByXor(Cell cell) {
    return byXor.getOrDefault(cell, false);
  }

  private boolean attempt(Set<Cell> wanted, Range slice, Predicate<Cell> isLost, BlockSink sink)
      throws IOException {
    Set<Cell> lost = new HashSet<>(group.blocks().keySet());
    lost.removeIf(isLost.negate());
    while (true) {
      Schedule schedule =
          RepairPlanner.plan(
              group.shape(), cell -> slice.clip(group.length(cell)).length(), lost, wanted);
      if (!schedule.unrecoverable().isEmpty()) {
        return false;
      }
      try {
        executor.run(
            Plan.of(slice, schedule.recipe()),
            stored::read,
            (cell, range, bytes) -> sink.write(cell, range.clip(group.length(cell)), bytes));
      } catch (StoredBlocks.Unreadable e) {
        lost.add(e.cell);
        continue;
      }
      helpers.addAll(schedule.recipe().reads());
      wanted.stream()
          .filter(lost::contains)
          .forEach(cell -> byXor.putIfAbsent(cell, schedule.byXor().contains(cell)));
      return true;
    }
  }
}
