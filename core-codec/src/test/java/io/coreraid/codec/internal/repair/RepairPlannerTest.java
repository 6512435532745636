package io.coreraid.codec.internal.repair;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.util.List;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RepairPlannerTest {
  private static final Shape SHAPE = new Shape(9, 6, 3);

  private static Schedule plan(Shape shape, Cell... lost) {
    return RepairPlanner.plan(shape, cell -> 1, Set.of(lost), Set.of(lost));
  }

  @ParameterizedTest
  @CsvSource({"9,6,3", "14,12,5"})
  void oneLostBlockCostsOneColumn(int n, int k, int t) {
    Shape shape = new Shape(n, k, t);
    for (Cell cell : shape.cells()) {
      Schedule schedule = plan(shape, cell);
      assertThat(schedule.recipe().reads()).hasSize(t);
      assertThat(schedule.byXor()).containsExactly(cell);
    }
  }

  @Test
  void threeLossesInARowAreCheaperByTheRow() {
    Schedule schedule = plan(SHAPE, new Cell(0, 0), new Cell(0, 1), new Cell(0, 2));
    assertThat(schedule.recipe().reads()).hasSize(6);
    assertThat(schedule.byXor()).isEmpty();
  }

  @Test
  void twoLossesInAColumnShareTheirReads() {
    Schedule schedule = plan(SHAPE, new Cell(0, 0), new Cell(1, 0));
    assertThat(schedule.recipe().reads()).hasSize(6 + 2);
    assertThat(schedule.byXor()).hasSize(1);
  }

  @Test
  void costsAreBytesNotBlocks() {
    Set<Cell> lost = Set.of(new Cell(0, 0));
    Schedule schedule = RepairPlanner.plan(SHAPE, cell -> cell.row() == 0 ? 1 : 10, lost, lost);
    assertThat(schedule.recipe().reads()).hasSize(6).allMatch(cell -> cell.row() == 0);
  }

  @Test
  void emptyBlocksAreNeitherReadNorLost() {
    Set<Cell> lost = Set.of(new Cell(0, 0), new Cell(1, 0));
    Schedule schedule = RepairPlanner.plan(SHAPE, cell -> cell.row() % 3 == 0 ? 1 : 0, lost, lost);
    assertThat(schedule.recipe().reads()).containsExactly(new Cell(3, 0));
  }

  @ParameterizedTest
  @CsvSource({
    "9,6,3, 9,1, 4",
    "14,12,5, 14,1, 3",
    "9,6,3, 12,1, 4",
    "9,6,3, 12,3, 3",
    "9,6,3, 9,0, 3"
  })
  void toleranceFollowsTheLayout(int n, int k, int t, int nodeCount, int shift, int expected) {
    Shape shape = new Shape(n, k, t);
    SortedMap<Cell, Integer> nodes = new TreeMap<>();
    shape
        .cells()
        .forEach(cell -> nodes.put(cell, (cell.column() + shift * cell.row()) % nodeCount));
    Tolerance tolerance = new Tolerance();
    Function<Set<Cell>, Integer> after =
        lost -> {
          SortedMap<Cell, List<Integer>> holders = new TreeMap<>();
          nodes.forEach(
              (cell, node) -> holders.put(cell, lost.contains(cell) ? List.of() : List.of(node)));
          return tolerance.of(shape, holders, nodes.keySet(), Integer.MAX_VALUE);
        };
    assertThat(after.apply(Set.of())).isEqualTo(expected);
    Set<Cell> firstNode =
        nodes.keySet().stream().filter(cell -> nodes.get(cell) == 0).collect(Collectors.toSet());
    assertThat(after.apply(firstNode)).isEqualTo(expected - 1);
    assertThat(after.apply(nodes.keySet())).isEqualTo(-1);
  }
}
