package io.coreraid.update.internal;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.ForeignId;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.PlanExecutor;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Collections;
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
public final class GroupChange implements PlanExecutor.Incoming {
  private final Group before;
  private final SortedMap<Cell, NavigableMap<Integer, Content>> edits = new TreeMap<>();
  private final Map<Cell, ForeignId> foreignIds = new HashMap<>();
  private final Set<Integer> clearedRows = new TreeSet<>();

  private @Nullable SortedMap<Cell, Integer> newLengths;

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
    newLengths = null;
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
    newLengths = null;
  }

  /** The length of every block that is not empty after the change. The map cannot be changed. */
  public SortedMap<Cell, Integer> newLengths() {
    if (newLengths == null) {
      int n = before.shape().n();
      int[] lengths = newLengthsByIndex();
      SortedMap<Cell, Integer> byCell = new TreeMap<>();
      for (int i = 0; i < lengths.length; i++) {
        if (lengths[i] > 0) {
          byCell.put(new Cell(i / n, i % n), lengths[i]);
        }
      }
      newLengths = Collections.unmodifiableSortedMap(byCell);
    }
    return newLengths;
  }

  /** The length of every block before the change, row by row. */
  int[] oldLengthsByIndex() {
    Shape shape = before.shape();
    int[] lengths = new int[shape.n() * (shape.t() + 1)];
    before
        .blocks()
        .forEach((cell, block) -> lengths[RangeState.indexOf(shape, cell)] = block.length());
    return lengths;
  }

  /** The length of every block after the change, row by row. */
  int[] newLengthsByIndex() {
    Shape shape = before.shape();
    int[] data = oldLengthsByIndex();
    edits.forEach(
        (cell, ofCell) -> {
          int index = RangeState.indexOf(shape, cell);
          data[index] = Math.max(data[index], end(ofCell.lastEntry()));
        });
    int[] lengths = new int[data.length];
    int xorRow = shape.t() * shape.n();
    for (int row = 0; row < shape.t(); row++) {
      if (clearedRows.contains(row)) {
        continue;
      }
      // Parity is as long as the longest block that it covers.
      int longest = 0;
      for (int column = 0; column < shape.n(); column++) {
        int length = column < shape.k() ? data[row * shape.n() + column] : longest;
        longest = Math.max(longest, length);
        lengths[row * shape.n() + column] = length;
        lengths[xorRow + column] = Math.max(lengths[xorRow + column], length);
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
        (cell, ofCell) -> {
          List<Range> ranges = new ArrayList<>();
          ofCell.entrySet().forEach(edit -> ranges.add(new Range(edit.getKey(), end(edit))));
          replaced.put(cell, Range.union(ranges));
        });
    for (int row : clearedRows) {
      for (Cell cell : before.shape().row(row)) {
        if (before.shape().isData(cell) && before.blocks().containsKey(cell)) {
          replaced.put(cell, List.of(new Range(0, before.length(cell))));
        }
      }
    }
    return replaced;
  }

  /**
   * Copies the block's new bytes that fall in the range into the buffer, whose index 0 is the start
   * of the range. Other bytes of the buffer are left alone.
   */
  @Override
  public void read(Cell cell, Range range, ByteBuffer into) throws IOException {
    NavigableMap<Integer, Content> ofCell = requireNonNull(edits.get(cell));
    int first = Objects.requireNonNullElse(ofCell.floorKey(range.start()), range.start());
    for (Map.Entry<Integer, Content> edit : ofCell.subMap(first, range.end()).entrySet()) {
      int from = Math.max(edit.getKey(), range.start());
      int to = Math.min(end(edit), range.end());
      if (from < to) {
        edit.getValue().read(from - edit.getKey(), into.slice(from - range.start(), to - from));
      }
    }
  }

  @Override
  public boolean covers(Cell cell, Range range) {
    Map.Entry<Integer, Content> edit = requireNonNull(edits.get(cell)).floorEntry(range.start());
    return edit != null && end(edit) >= range.end();
  }

  private static int end(Map.Entry<Integer, Content> edit) {
    return edit.getKey() + (int) edit.getValue().size();
  }
}
