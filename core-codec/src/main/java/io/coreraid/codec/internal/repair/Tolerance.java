package io.coreraid.codec.internal.repair;

import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.stream.Collectors;

/**
 * Counts the node failures that groups survive, from where their blocks really are. Not
 * thread-safe.
 */
public final class Tolerance {
  /**
   * The most combinations of failed nodes to try for one number of failures. Past this, the answer
   * is the largest number proven so far.
   */
  private static final long MAX_CASES = 20_000;

  private static final int MAX_REMEMBERED = 4096;

  /**
   * A layout without the names of its nodes, so that groups laid out alike share a cached answer.
   */
  private record Layout(
      Shape shape, List<List<Cell>> cellsByNode, Set<Cell> lost, Set<Cell> wanted, int limit) {}

  private final Map<Layout, Integer> cache = new HashMap<>();

  /**
   * How many more nodes may fail, whichever they are, with every wanted block still recoverable; or
   * -1 if a wanted block is beyond recovery already.
   *
   * @param holders the nodes of each block that is not empty; none if it is lost
   * @param limit the largest answer that the caller needs; the search stops there
   */
  public int of(
      Shape shape, SortedMap<Cell, ? extends List<?>> holders, Set<Cell> wanted, int limit) {
    Map<Object, List<Cell>> byNode = new LinkedHashMap<>();
    Set<Cell> lost = new HashSet<>();
    holders.forEach(
        (cell, nodes) -> {
          nodes.forEach(node -> byNode.computeIfAbsent(node, id -> new ArrayList<>()).add(cell));
          if (nodes.isEmpty()) {
            lost.add(cell);
          }
        });
    if (cache.size() >= MAX_REMEMBERED) {
      cache.clear();
    }
    return cache.computeIfAbsent(
        new Layout(shape, List.copyOf(byNode.values()), lost, Set.copyOf(wanted), limit),
        layout -> new Trial(layout).count());
  }

  private static long cases(int nodes, int failures) {
    long cases = 1;
    for (int i = 0; i < Math.min(failures, nodes - failures) && cases <= MAX_CASES; i++) {
      cases = cases * (nodes - i) / (i + 1);
    }
    return cases;
  }

  /** Simulates combinations of node failures on one layout. */
  private static final class Trial {
    private final Layout layout;
    private final Shape shape;
    private final int[][] copies;
    private final int[] lostInRow;
    private final int[] wantedRows;
    private final Deque<Cell> lost = new ArrayDeque<>();

    Trial(Layout layout) {
      this.layout = layout;
      shape = layout.shape;
      copies = new int[shape.t() + 1][shape.n()];
      lostInRow = new int[shape.t() + 1];
      wantedRows =
          layout.wanted.stream()
              .mapToInt(Cell::row)
              .filter(row -> row < shape.t())
              .distinct()
              .toArray();
      layout.cellsByNode.forEach(
          cells -> cells.forEach(cell -> copies[cell.row()][cell.column()]++));
      layout.lost.forEach(this::lose);
    }

    int count() {
      int nodes = layout.cellsByNode.size();
      int proven = provenByRows();
      while (proven < Math.min(nodes, layout.limit)
          && cases(nodes, proven + 1) <= MAX_CASES
          && survivesAny(proven + 1, 0)) {
        proven++;
      }
      return Math.min(proven, layout.limit);
    }

    /**
     * The node failures that the wanted data rows survive without help from the columns, or -1 if a
     * row already lacks more than m blocks.
     */
    private int provenByRows() {
      int mostOnOneNode = 1;
      for (List<Cell> cells : layout.cellsByNode) {
        int[] inRow = new int[lostInRow.length];
        for (Cell cell : cells) {
          mostOnOneNode = Math.max(mostOnOneNode, ++inRow[cell.row()]);
        }
      }
      return spare() < 0 ? -1 : spare() / mostOnOneNode;
    }

    /**
     * How many more blocks the most damaged wanted row can lose; negative if it lacks more than m.
     */
    private int spare() {
      int worst = 0;
      for (int row : wantedRows) {
        worst = Math.max(worst, lostInRow[row]);
      }
      return shape.m() - worst;
    }

    private boolean survivesAny(int failures, int firstNode) {
      if (failures == 0) {
        return spare() >= 0 || isSolvable();
      }
      boolean survives = true;
      for (int node = firstNode; survives && node <= layout.cellsByNode.size() - failures; node++) {
        int before = lost.size();
        for (Cell cell : layout.cellsByNode.get(node)) {
          if (--copies[cell.row()][cell.column()] == 0) {
            lose(cell);
          }
        }
        survives = survivesAny(failures - 1, node + 1);
        layout.cellsByNode.get(node).forEach(cell -> copies[cell.row()][cell.column()]++);
        while (lost.size() > before) {
          lostInRow[lost.pop().row()]--;
        }
      }
      return survives;
    }

    private void lose(Cell cell) {
      lost.push(cell);
      lostInRow[cell.row()]++;
    }

    private boolean isSolvable() {
      Set<Integer> rows = lost.stream().map(Cell::row).collect(Collectors.toSet());
      Set<Cell> stuck = Peeling.of(shape, Set.copyOf(lost), rows).stuck();
      Set<Cell> needed = new HashSet<>(stuck);
      needed.retainAll(layout.wanted);
      if (!needed.isEmpty()) {
        JointSolver.solve(shape, stuck, stuck::contains)
            .forEach(step -> needed.remove(step.output().cell()));
      }
      return needed.isEmpty();
    }
  }
}
