package io.coreraid.blocks.internal.group;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.internal.repair.RepairPlanner;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.util.Collection;
import java.util.Collections;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;

/** One version of a group's matrix. A cell with no block is empty, and counts as zeros. */
public record Group(long id, Shape shape, SortedMap<Cell, Block> blocks) {
  public Group {
    blocks = Collections.unmodifiableSortedMap(new TreeMap<>(blocks));
  }

  /** The block of a cell that is not empty. */
  public Block block(Cell cell) {
    return requireNonNull(blocks.get(cell));
  }

  public int length(Cell cell) {
    Block block = blocks.get(cell);
    return block == null ? 0 : block.length();
  }

  /** Returns a copy of the group with the blocks of these cells replaced. */
  public Group with(Map<Cell, Block> replacements) {
    SortedMap<Cell, Block> all = new TreeMap<>(blocks);
    all.putAll(replacements);
    return new Group(id, shape, all);
  }

  /** The lost blocks that cannot be decoded from the rest of the group. */
  public Set<Cell> undetermined(Set<Cell> lost) {
    return RepairPlanner.plan(shape, this::length, lost, lost).unrecoverable();
  }

  public long storedBytes() {
    return blocks.values().stream().mapToLong(Block::storedBytes).sum();
  }

  /** The range that covers the longest of these cells. */
  public Range span(Collection<Cell> cells) {
    return new Range(0, cells.stream().mapToInt(this::length).max().orElse(0));
  }
}
