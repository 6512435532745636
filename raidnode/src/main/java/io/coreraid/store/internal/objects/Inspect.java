package io.coreraid.store.internal.objects;

import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupReader;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.View;
import java.io.IOException;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;

/** Shows where an object's blocks are, and what a block holds. */
public final class Inspect {
  /**
   * An object and its blocks: those of its rows, and of the XOR rows under them.
   *
   * @param modified in ISO 8601
   */
  public record Layout(
      String name, long size, String modified, Shape code, List<BlockInfo> blocks) {}

  /** A block that is not empty. */
  public record BlockInfo(
      long group, int row, int column, int node, int length, int patches, boolean lost) {}

  private static final int PIECE_BYTES = 4 << 20;

  private Inspect() {}

  /** Reads no block content. */
  public static Layout layout(View view, ObjectEntry object) throws IOException {
    SortedMap<Long, Set<Integer>> rows = new TreeMap<>();
    object
        .spans()
        .forEach(span -> rows.computeIfAbsent(span.group(), id -> new HashSet<>()).add(span.row()));
    List<BlockInfo> blocks = new ArrayList<>();
    for (Map.Entry<Long, Set<Integer>> used : rows.entrySet()) {
      Group group = view.catalog().group(used.getKey()).group();
      Set<Cell> lost = view.io().survey(group);
      group
          .blocks()
          .forEach(
              (cell, block) -> {
                if (cell.row() == group.shape().t() || used.getValue().contains(cell.row())) {
                  int patches = Math.max(0, block.extents().size() - 1);
                  blocks.add(
                      new BlockInfo(
                          group.id(),
                          cell.row(),
                          cell.column(),
                          block.node(),
                          block.length(),
                          patches,
                          lost.contains(cell)));
                }
              });
    }
    return new Layout(
        object.name(),
        object.size(),
        object.modified().toString(),
        view.catalog().settings().shape(),
        blocks);
  }

  /** Writes a block's current bytes, decoding them if need be. An empty block has none. */
  public static void block(View view, long groupId, Cell cell, OutputStream out)
      throws IOException {
    Group group =
        view.catalog()
            .findGroup(groupId)
            .orElseThrow(
                () ->
                    new StoreException.NotFound(
                        "no group " + groupId + "; 'coreraid stat NAME' lists an object's groups"))
            .group();
    Shape shape = group.shape();
    if (!shape.cells().contains(cell)) {
      throw new StoreException.Invalid(
          shape + " has rows 0 to " + shape.t() + " and columns 0 to " + (shape.n() - 1));
    }
    byte[] bytes = new byte[Math.min(PIECE_BYTES, group.length(cell))];
    try (GroupReader reader = new GroupReader(view.io(), group)) {
      for (Range piece : new Range(0, group.length(cell)).split(PIECE_BYTES)) {
        reader.read(cell, piece, bytes);
        out.write(bytes, 0, piece.length());
      }
    }
  }
}
