package io.coreraid.update.internal;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;
import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.extent.ForeignId;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Extents;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupReader;
import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.blocks.internal.offload.Offload;
import io.coreraid.codec.internal.plan.Plan;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.IntPredicate;
import java.util.function.ToIntFunction;
import org.jspecify.annotations.Nullable;

/**
 * Runs an update's plan: writes its outputs as new extents, and returns the group that uses them.
 */
public final class GroupUpdater {
  private final BlockIo io;
  private final NewExtents extents;
  private final IntPredicate writable;
  private final Folding folding;

  /**
   * A block whose node is not {@code writable} is computed but not written. It is recorded as owed:
   * parity covers it, and no node holds it until a repair.
   */
  public GroupUpdater(BlockIo io, NewExtents extents, IntPredicate writable, Folding folding) {
    this.folding = folding;
    this.io = io;
    this.extents = extents;
    this.writable = writable;
  }

  /**
   * Offloads a change to the nodes as an update by difference, and returns the updated group. Empty
   * if the nodes cannot do it, would save no traffic, or failed; the caller then uses {@link
   * #apply}. The old version of the group stays intact.
   */
  public Optional<Group> tryOffload(Offload offload, GroupChange change) throws IOException {
    Group after = new OffloadedUpdate(offload, io, extents, writable).apply(change).orElse(null);
    if (after == null) {
      return Optional.empty();
    }
    Set<Cell> patched = new TreeSet<>(after.blocks().keySet());
    patched.removeIf(cell -> after.block(cell).equals(change.before().block(cell)));
    return Optional.of(folding.apply(io, extents, after, patched));
  }

  /**
   * Runs the plan in this process, and returns the updated group. The old version of the group
   * stays intact, even after a failure.
   *
   * @param homes the node for a block that is new
   */
  public Group apply(GroupChange change, UpdatePlanner.Planned planned, ToIntFunction<Cell> homes)
      throws IOException {
    Plan plan = planned.plan();
    Group before = change.before();
    SortedMap<Cell, Integer> lengths = change.newLengths();
    SortedMap<Cell, Block> blocks = new TreeMap<>(before.blocks());
    blocks.keySet().retainAll(lengths.keySet());
    Map<Cell, Patch> patches = new TreeMap<>();
    try (GroupReader reader = new GroupReader(io, before)) {
      for (Map.Entry<Cell, List<Range>> write :
          plan.writes(cell -> lengths.getOrDefault(cell, 0)).entrySet()) {
        Cell cell = write.getKey();
        Block old = blocks.getOrDefault(cell, Block.owed(homes.applyAsInt(cell), 0, 0));
        Patch patch =
            new Patch(
                old,
                requireNonNull(lengths.get(cell)),
                write.getValue(),
                planned.logged().contains(cell));
        patches.put(cell, patch);

        patch.foreign = change.foreignIdOf(cell);
        if (patch.foreign == null
            && writable.test(old.node())
            && (patch.isWhole() || !old.isOwed())) {
          patch.writer = extents.create(old.node(), before.id(), cell, patch.ranges, patch.xor);
        }
      }
      io.newExecutor(before.shape())
          .run(
              plan,
              reader,
              change,
              (cell, range, bytes) -> requireNonNull(patches.get(cell)).write(range, bytes));
      for (Map.Entry<Cell, Patch> patch : patches.entrySet()) {
        blocks.put(patch.getKey(), patch.getValue().finish(io, reader, patch.getKey()));
      }
    } finally {
      patches.values().forEach(Patch::abandon);
    }
    return folding.apply(
        io, extents, new Group(before.id(), before.shape(), blocks), patches.keySet());
  }

  /** The new bytes of one block, or their difference from the old. */
  private static final class Patch {
    private final Block old;
    private final int length;
    private final List<Range> ranges;
    private final int[] table;
    private final boolean xor;
    private NewExtents.@Nullable Writer writer;
    private @Nullable ForeignId foreign;

    Patch(Block old, int length, List<Range> ranges, boolean xor) {
      this.xor = xor;
      this.old = old;
      this.length = length;
      this.ranges = ranges;
      this.table = new int[Checksums.chunks(length)];
    }

    boolean isWhole() {
      return !xor && ranges.equals(List.of(new Range(0, length)));
    }

    void write(Range range, ByteBuffer bytes) throws IOException {
      Range part = range.clip(length);
      Checksums.fillTable(table, part, bytes);
      if (writer != null) {
        writer.write(bytes, part.length());
      }
    }

    Block finish(BlockIo io, GroupReader reader, Cell cell) throws IOException {
      int checksum = checksum(reader, cell);
      if (writer == null) {
        return foreign != null
            ? Block.of(foreign, length, checksum)
            : Block.owed(old.node(), length, checksum);
      }
      Extent extent = writer.finish(table);
      return isWhole()
          ? new Block(old.node(), length, checksum, List.of(extent))
          : Extents.patched(io, old, extent, length, checksum);
    }

    /** The block's new checksum. If its length stays, that follows from the chunks that change. */
    private int checksum(GroupReader reader, Cell cell) throws IOException {
      if (isWhole()) {
        return Checksums.ofBlock(table, length);
      }
      if (length != old.length()) {
        int[] all = Arrays.copyOf(reader.table(cell), table.length);
        for (Range range : ranges) {
          int first = range.start() / CHUNK_BYTES;
          System.arraycopy(table, first, all, first, Checksums.chunks(range.length()));
        }
        return Checksums.ofBlock(all, length);
      }
      int checksum = old.checksum();
      for (Range range : ranges) {
        int[] before = xor ? Checksums.tableOfZeros(range.length()) : reader.checksums(cell, range);
        int[] differences = Checksums.within(table, range);
        Arrays.setAll(differences, i -> differences[i] ^ before[i]);
        checksum ^= Checksums.changeOfBlock(differences, range, length);
      }
      return checksum;
    }

    /** Does nothing to a finished patch. */
    void abandon() {
      if (writer != null) {
        writer.abandon();
      }
    }
  }
}
