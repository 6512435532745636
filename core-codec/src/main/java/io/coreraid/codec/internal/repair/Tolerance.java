package io.coreraid.codec.internal.repair;

import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.stream.Collectors;

/** Counts the node failures that groups survive, from where their blocks really are. */
public final class Tolerance {
  /** Failure sets tried for one count. Past this the answer is the largest count proven so far. */
  private static final long MAX_CASES = 20_000;

  private static final int MAX_REMEMBERED = 4096;

  /** A layout without the names of its nodes, so that like groups are worked out once. */
  private record Layout(Shape shape, List<List<Cell>> cellsByNode, Set<Cell> lost) {}

  private final Map<Layout, Integer> remembered = new HashMap<>();

  /**
   * How many more nodes may fail, whichever they are, with every block still recoverable; or -1 if
   * some block is beyond recovery already.
   *
   * @param nodes the node of each block that is not empty
   */
  public int of(Shape shape, SortedMap<Cell, Integer> nodes, Set<Cell> lost) {
    Map<Integer, List<Cell>> byNode = new LinkedHashMap<>();
    nodes.forEach(
        (cell, node) -> {
          if (!lost.contains(cell)) {
            byNode.computeIfAbsent(node, id -> new ArrayList<>()).add(cell);
          }
        });
    if (remembered.size() >= MAX_REMEMBERED) {
      remembered.clear();
    }
    return remembered.computeIfAbsent(
        new Layout(shape, List.copyOf(byNode.values()), Set.copyOf(lost)), Tolerance::count);
  }

  private static int count(Layout layout) {
    int nodes = layout.cellsByNode.size();
    int proven = provenByRows(layout);
    while (proven < nodes
        && cases(nodes, proven + 1) <= MAX_CASES
        && survivesAny(layout, proven + 1, 0, layout.lost)) {
      proven++;
    }
    return proven;
  }

  /** The count that the data rows guarantee without help from the columns. */
  private static int provenByRows(Layout layout) {
    int[] lostInRow = new int[layout.shape.t() + 1];
    layout.lost.forEach(cell -> lostInRow[cell.row()]++);
    int spare = layout.shape.m() - Arrays.stream(lostInRow, 0, layout.shape.t()).max().orElse(0);
    int mostOnOneNode = 1;
    for (List<Cell> cells : layout.cellsByNode) {
      int[] inRow = new int[lostInRow.length];
      for (Cell cell : cells) {
        mostOnOneNode = Math.max(mostOnOneNode, ++inRow[cell.row()]);
      }
    }
    return spare < 0 ? -1 : spare / mostOnOneNode;
  }

  private static long cases(int nodes, int failures) {
    long cases = 1;
    for (int i = 0; i < Math.min(failures, nodes - failures) && cases <= MAX_CASES; i++) {
      cases = cases * (nodes - i) / (i + 1);
    }
    return cases;
  }

  private static boolean survivesAny(Layout layout, int failures, int firstNode, Set<Cell> lost) {
    if (failures == 0) {
      Set<Integer> rows = lost.stream().map(Cell::row).collect(Collectors.toSet());
      Set<Cell> stuck = Peeling.of(layout.shape, lost, rows).stuck();
      return stuck.isEmpty()
          || JointSolver.solve(layout.shape, stuck, stuck::contains).size() == stuck.size();
    }
    for (int node = firstNode; node <= layout.cellsByNode.size() - failures; node++) {
      Set<Cell> more = new HashSet<>(lost);
      more.addAll(layout.cellsByNode.get(node));
      if (!survivesAny(layout, failures - 1, node + 1, more)) {
        return false;
      }
    }
    return true;
  }
}
