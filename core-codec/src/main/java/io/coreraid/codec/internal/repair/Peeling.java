package io.coreraid.codec.internal.repair;

import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;

/**
 * An order in which to rebuild lost blocks, using one row or one column at a time.
 *
 * @param stuck the lost blocks that no single row or column can rebuild
 */
record Peeling(List<Move> moves, Set<Cell> stuck) {
  /** Rebuilds one block from its column, or up to m blocks from their row. */
  record Move(boolean byColumn, List<Cell> cells) {}

  /**
   * Decodes each of {@code decodedRows} as soon as it lacks at most m blocks, and uses columns for
   * everything else.
   */
  static Peeling of(Shape shape, Set<Cell> lost, Set<Integer> decodedRows) {
    Set<Cell> left = new TreeSet<>(lost);
    int[] inRow = new int[shape.t() + 1];
    int[] inColumn = new int[shape.n()];
    for (Cell cell : left) {
      inRow[cell.row()]++;
      inColumn[cell.column()]++;
    }
    List<Move> moves = new ArrayList<>();
    while (true) {
      Move move = null;
      for (Cell cell : left) {
        boolean decoded = decodedRows.contains(cell.row());
        if (decoded && inRow[cell.row()] <= shape.m()) {
          move = new Move(false, left.stream().filter(other -> other.row() == cell.row()).toList());
          break;
        }
        if (inColumn[cell.column()] == 1 && (move == null || !decoded)) {
          move = new Move(true, List.of(cell));
        }
      }
      if (move == null) {
        return new Peeling(moves, left);
      }
      moves.add(move);
      for (Cell cell : move.cells) {
        left.remove(cell);
        inRow[cell.row()]--;
        inColumn[cell.column()]--;
      }
    }
  }
}
