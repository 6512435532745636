package io.coreraid.codec.internal.plan;

import io.coreraid.codec.model.Cell;
import java.util.ArrayList;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.ToIntFunction;

/** The work to do on one group: ascending, disjoint byte ranges, each with its recipe. */
public record Plan(List<Stage> stages) {
  /** A byte range, and the recipe to run on it. */
  public record Stage(Range range, Recipe recipe) {}

  public Plan {
    stages = List.copyOf(stages);
  }

  public static Plan of(Range range, Recipe recipe) {
    return new Plan(List.of(new Stage(range, recipe)));
  }

  /** The bytes read from blocks of these lengths. */
  public long bytesRead(ToIntFunction<Cell> lengths) {
    long bytes = 0;
    for (Stage stage : stages) {
      bytes += stage.recipe.cost(cell -> stage.range.clip(lengths.applyAsInt(cell)).length());
    }
    return bytes;
  }

  /** The ranges produced for each cell, in blocks of these lengths. */
  public SortedMap<Cell, List<Range>> writes(ToIntFunction<Cell> lengths) {
    SortedMap<Cell, List<Range>> writes = new TreeMap<>();
    for (Stage stage : stages) {
      for (Slot output : stage.recipe.outputs()) {
        writes
            .computeIfAbsent(output.cell(), cell -> new ArrayList<>())
            .add(stage.range.clip(lengths.applyAsInt(output.cell())));
      }
    }
    writes.replaceAll((cell, ranges) -> Range.union(ranges));
    return writes;
  }
}
