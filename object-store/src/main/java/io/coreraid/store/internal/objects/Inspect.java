package io.coreraid.store.internal.objects;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupReader;
import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.internal.repair.RepairPlanner;
import io.coreraid.codec.internal.repair.Schedule;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.schema.Doc;
import java.io.IOException;
import java.io.OutputStream;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;

/** Shows where an object's blocks are, and what a block holds. */
public final class Inspect {
  /** An object and its blocks: those of its rows, and of the XOR rows under them. */
  public record Layout(
      String name,
      long size,
      Instant modified,
      Shape code,
      List<BlockInfo> blocks,
      @Doc("The groups that a recode has yet to reach") List<EarlierCode> earlierCodes) {
    public Shape codeOf(long group) {
      return earlierCodes.stream()
          .filter(each -> each.group == group)
          .map(EarlierCode::code)
          .findAny()
          .orElse(code);
    }
  }

  /** A group whose code is not the store's. */
  public record EarlierCode(long group, Shape code) {}

  /** A block that is not empty. A foreign block has node -1 unless a member is known to hold it. */
  public record BlockInfo(
      long group, int row, int column, int node, int length, int patches, boolean lost) {}

  /**
   * A whole group.
   *
   * @param repairReads the blocks that a repair of the lost blocks would read
   * @param unrecoverable the lost blocks that a repair could not rebuild
   */
  public record GroupInfo(
      long id,
      Shape code,
      List<BlockInfo> blocks,
      List<Cell> repairReads,
      List<Cell> unrecoverable) {}

  private Inspect() {}

  /** Describes the blocks of an object, without reading their content. */
  public static Layout layout(Snapshot snapshot, ObjectEntry object) throws IOException {
    SortedMap<Long, Set<Integer>> rows = new TreeMap<>();
    object
        .spans()
        .forEach(span -> rows.computeIfAbsent(span.group(), id -> new HashSet<>()).add(span.row()));
    Shape code = snapshot.catalog().settings().shape();
    List<EarlierCode> earlier = new ArrayList<>();
    List<BlockInfo> blocks = new ArrayList<>();
    for (Map.Entry<Long, Set<Integer>> used : rows.entrySet()) {
      Group group = snapshot.catalog().group(used.getKey()).group();
      if (!group.shape().equals(code)) {
        earlier.add(new EarlierCode(group.id(), group.shape()));
      }
      describe(group, snapshot.io().lostBlocks(group)).stream()
          .filter(
              block -> block.row() == group.shape().t() || used.getValue().contains(block.row()))
          .forEach(blocks::add);
    }
    return new Layout(object.name(), object.size(), object.modified(), code, blocks, earlier);
  }

  /** Writes a block's current bytes, decoding them if need be. An empty block has none. */
  public static void block(Snapshot snapshot, long groupId, Cell cell, OutputStream out)
      throws IOException {
    block(snapshot, groupId, cell, new Range(0, Limits.MAX_BLOCK_BYTES), out);
  }

  /** Writes the whole chunks that a range of a block touches. */
  public static void block(
      Snapshot snapshot, long groupId, Cell cell, Range range, OutputStream out)
      throws IOException {
    Group group = find(snapshot, groupId);
    Shape shape = group.shape();
    if (!shape.cells().contains(cell)) {
      throw new StoreException.Invalid(
          shape + " has rows 0 to " + shape.t() + " and columns 0 to " + (shape.n() - 1));
    }

    try (GroupReader reader = new GroupReader(snapshot.io(), group)) {
      reader.copy(
          cell,
          Checksums.align(range).clip(group.length(cell)),
          (same, piece, bytes) -> BulkOutput.write(out, bytes.slice(0, piece.length())));
    }
  }

  /** Describes a group and the repair that it needs, without reading block content. */
  public static GroupInfo group(Snapshot snapshot, long id) throws IOException {
    Group group = find(snapshot, id);
    Set<Cell> lost = snapshot.io().lostBlocks(group);
    Schedule repair = RepairPlanner.plan(group.shape(), group::length, lost, lost);
    return new GroupInfo(
        id,
        group.shape(),
        describe(snapshot.io().withHolders(group), lost),
        repair.recipe().reads().stream().sorted().toList(),
        repair.unrecoverable().stream().sorted().toList());
  }

  private static Group find(Snapshot snapshot, long id) throws IOException {
    return snapshot
        .catalog()
        .findGroup(id)
        .orElseThrow(
            () ->
                new StoreException.NotFound(
                    "no group " + id + "; 'coreraid stat NAME' lists an object's groups"))
        .group();
  }

  private static List<BlockInfo> describe(Group group, Set<Cell> lost) {
    List<BlockInfo> blocks = new ArrayList<>();
    group
        .blocks()
        .forEach(
            (cell, block) ->
                blocks.add(
                    new BlockInfo(
                        group.id(),
                        cell.row(),
                        cell.column(),
                        block.node() == Block.FOREIGN_NODE ? -1 : block.node(),
                        block.length(),
                        Math.max(0, block.extents().size() - 1),
                        lost.contains(cell))));
    return blocks;
  }
}
