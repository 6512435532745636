package io.coreraid.store.internal.catalog;

import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupWire;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;

/**
 * Which of a group's cells have blocks, and which of those share a node. Groups with one layout
 * survive the same number of node failures.
 *
 * @param nodes for each block, a number that stands for its node, alone in a list
 */
public record GroupLayout(Shape shape, SortedMap<Cell, List<Integer>> nodes) {
  static WireWriter write(WireWriter out, Group group) {
    GroupWire.write(out, group.shape());
    Map<Integer, Integer> numbers = new HashMap<>();
    group
        .blocks()
        .forEach(
            (cell, block) ->
                GroupWire.write(out, cell)
                    .number(numbers.computeIfAbsent(block.node(), node -> numbers.size())));
    return out;
  }

  static GroupLayout read(WireReader in) throws StoreException {
    Shape shape = GroupWire.shape(in);
    SortedMap<Cell, List<Integer>> nodes = new TreeMap<>();
    while (in.hasMore()) {
      nodes.put(GroupWire.cell(in, shape), List.of(in.smallNumber()));
    }
    return new GroupLayout(shape, nodes);
  }
}
