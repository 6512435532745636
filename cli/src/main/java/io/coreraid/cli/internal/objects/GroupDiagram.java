package io.coreraid.cli.internal.objects;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.objects.Inspect;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;

/** Draws groups as matrices of the nodes that hold their blocks. */
public final class GroupDiagram {
  public static final String LEGEND =
      "each cell is the node that holds the block; ! is lost, * has patches, . is empty";

  private GroupDiagram() {}

  /**
   * Draws one group, to which all of {@code blocks} must belong. A row with no block in the list is
   * not drawn.
   */
  public static List<String> matrix(Shape shape, List<Inspect.BlockInfo> blocks) {
    Map<Cell, Inspect.BlockInfo> byCell = new HashMap<>();
    blocks.forEach(block -> byCell.put(new Cell(block.row(), block.column()), block));
    List<List<String>> table = new ArrayList<>();
    table.add(row(shape, "group " + blocks.get(0).group(), column -> "c" + column, "block"));
    for (int row : blocks.stream().mapToInt(Inspect.BlockInfo::row).distinct().toArray()) {
      int longest =
          blocks.stream()
              .filter(block -> block.row() == row)
              .mapToInt(Inspect.BlockInfo::length)
              .max()
              .orElse(0);
      table.add(
          row(
              shape,
              row == shape.t() ? "  xor" : "  row " + row,
              column -> mark(byCell.get(new Cell(row, column))),
              Sizes.format(longest)));
    }
    return Text.table(table);
  }

  private static List<String> row(
      Shape shape, String title, IntFunction<String> cells, String note) {
    List<String> row = new ArrayList<>(List.of(title));
    for (int column = 0; column < shape.n(); column++) {
      if (column == shape.k()) {
        row.add("|");
      }
      row.add(cells.apply(column));
    }
    row.add(note);
    return row;
  }

  private static String mark(Inspect.@Nullable BlockInfo block) {
    if (block == null) {
      return ".";
    }
    return block.node() + (block.lost() ? "!" : block.patches() > 0 ? "*" : "");
  }
}
