package io.coreraid.update.internal;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.ForeignId;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * New bytes for the data blocks of one group. Storing a row is a change to empty blocks, and taking
 * one out is a change to zeros, so both reach the parity in the same way as an update.
 */
public final class GroupChange {
  private final Group before;
  private final SortedMap<Cell, NavigableMap<Integer, Content>> edits = new TreeMap<>();
  private final Map<Cell, ForeignId> foreignIds = new HashMap<>();
  private final Set<Integer> clearedRows = new TreeSet<>();

  public GroupChange(Group before) {
    this.before = before;
  }

  public Group before() {
    return before;
  }

  /**
   * Overwrites or extends a data block. Edits must not overlap, nor leave a gap after the block's
   * old end.
   */
  public void write(Cell cell, int offset, Content content) {
    if (!before.shape().isData(cell) || clearedRows.contains(cell.row()) || content.size() == 0) {
      throw new IllegalArgumentException("not an edit of a data block: " + cell);
    }
    if (overlaps(cell, new Range(offset, offset + (int) content.size()))) {
      throw new IllegalArgumentException("overlapping edits of " + cell);
    }
    edits.computeIfAbsent(cell, key -> new TreeMap<>()).put(offset, content);
  }

  /** Whether an edit so far touches this range of a block. */
  public boolean overlaps(Cell cell, Range range) {
    NavigableMap<Integer, Content> ofCell = edits.get(cell);
    Map.Entry<Integer, Content> previous = ofCell == null ? null : ofCell.lowerEntry(range.end());
    return previous != null && end(previous) > range.start();
  }

  /**
   * Marks an edited block as a foreign block. Its bytes are in someone else's file already, so only
   * its parity is written.
   */
  public void leaveInPlace(Cell cell, ForeignId foreign) {
    foreignIds.put(cell, foreign);
  }

  public @Nullable ForeignId foreignIdOf(Cell cell) {
    return foreignIds.get(cell);
  }

  /** Empties a row that has no edits. */
  public void clear(int row) {
    clearedRows.add(row);
  }

  /** The length of every block that is not empty after the change. */
  public SortedMap<Cell, Integer> newLengths() {
    Shape shape = before.shape();
    SortedMap<Cell, Integer> lengths = new TreeMap<>();
    for (Cell cell : shape.cells()) {
      NavigableMap<Integer, Content> ofCell = edits.get(cell);
      int length = Math.max(before.length(cell), ofCell == null ? 0 : end(ofCell.lastEntry()));
      if (shape.isData(cell) && length > 0 && !clearedRows.contains(cell.row())) {
        // Parity is as long as the longest block that it covers.
        for (int row : new int[] {cell.row(), shape.t()}) {
          lengths.merge(new Cell(row, cell.column()), length, Math::max);
          for (int column = shape.k(); column < shape.n(); column++) {
            lengths.merge(new Cell(row, column), length, Math::max);
          }
        }
      }
    }
    return lengths;
  }

  /** Whether the change only overwrites existing bytes, so that no block's length changes. */
  boolean keepsLengths() {
    return clearedRows.isEmpty()
        && newLengths().entrySet().stream()
            .allMatch(block -> before.length(block.getKey()) == block.getValue());
  }

  /** The ranges of each data block that the change writes or clears. */
  SortedMap<Cell, List<Range>> replaced() {
    SortedMap<Cell, List<Range>> replaced = new TreeMap<>();
    edits.forEach(
        (cell, ofCell) ->
            replaced.put(
                cell,
                Range.union(
                    ofCell.entrySet().stream()
                        .map(edit -> new Range(edit.getKey(), end(edit)))
                        .toList())));
    before
        .blocks()
        .forEach(
            (cell, block) -> {
              if (clearedRows.contains(cell.row()) && before.shape().isData(cell)) {
                replaced.put(cell, List.of(new Range(0, block.length())));
              }
            });
    return replaced;
  }

  /**
   * Copies the block's new bytes that fall in the range into the array, whose index 0 is the start
   * of the range. Other bytes of the array are left alone.
   */
  void overlay(Cell cell, Range range, byte[] into) throws IOException {
    NavigableMap<Integer, Content> ofCell = requireNonNull(edits.get(cell));
    int first = Objects.requireNonNullElse(ofCell.floorKey(range.start()), range.start());
    for (Map.Entry<Integer, Content> edit : ofCell.subMap(first, range.end()).entrySet()) {
      int from = Math.max(edit.getKey(), range.start());
      int to = Math.min(end(edit), range.end());
      if (from < to) {
        edit.getValue().read(from - edit.getKey(), into, from - range.start(), to - from);
      }
    }
  }

  private static int end(Map.Entry<Integer, Content> edit) {
    return edit.getKey() + (int) edit.getValue().size();
  }
}
