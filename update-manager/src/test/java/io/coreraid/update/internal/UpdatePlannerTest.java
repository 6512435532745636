package io.coreraid.update.internal;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.codec.internal.plan.Plan;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class UpdatePlannerTest {
  private static final int BLOCK = 16 * 4096;

  private static GroupChange onFullGroup(Shape shape) {
    SortedMap<Cell, Block> blocks = new TreeMap<>();
    shape.cells().forEach(cell -> blocks.put(cell, Block.owed(0, BLOCK, 0)));
    return new GroupChange(new Group(0, shape, blocks));
  }

  private static long bytesRead(GroupChange change, Strategy strategy) {
    return new UpdatePlanner(change, Set.of())
        .plan(strategy)
        .plan()
        .bytesRead(change.before()::length);
  }

  @ParameterizedTest
  @CsvSource({"9,6,3", "14,12,5", "14,10,4", "4,3,1", "8,2,7"})
  void wholeBlocksCostWhatTheFormulasSay(int n, int k, int t) {
    int m = n - k;
    GroupChange change = onFullGroup(new Shape(n, k, t));
    for (int u = 1; u <= k; u++) {
      change.write(new Cell(0, u - 1), 0, Content.of(new byte[BLOCK]));
      long delta = 2 * u + 2 * m;
      long reencode = (k - u) + (u + m) * (t - 1);
      assertThat(bytesRead(change, Strategy.DELTA)).isEqualTo(delta * BLOCK);
      assertThat(bytesRead(change, Strategy.REENCODE)).isEqualTo(reencode * BLOCK);
      assertThat(bytesRead(change, Strategy.AUTO))
          .isLessThanOrEqualTo(
              Math.min(Math.min(delta, reencode), k + u + Math.min(m, k - u)) * BLOCK);
    }
  }

  @Test
  void severalRowsChangeEachColumnParityOnce() {
    GroupChange change = onFullGroup(new Shape(14, 12, 5));
    change.write(new Cell(0, 4), 0, Content.of(new byte[BLOCK]));
    change.write(new Cell(1, 4), 0, Content.of(new byte[BLOCK]));
    Plan plan = new UpdatePlanner(change, Set.of()).plan(Strategy.DELTA).plan();
    assertThat(plan.writes(cell -> BLOCK)).hasSize(3 * 3);
    assertThat(plan.bytesRead(cell -> BLOCK)).isEqualTo(3 * 3 * BLOCK);
  }

  @Test
  void autoChoosesForEachRange() {
    GroupChange change = onFullGroup(new Shape(9, 6, 3));
    for (int column = 0; column < 6; column++) {
      change.write(new Cell(0, column), 0, Content.of(new byte[column == 0 ? BLOCK : BLOCK / 2]));
    }
    assertThat(bytesRead(change, Strategy.AUTO)).isEqualTo((12 + 8) * BLOCK / 2);
  }

  @Test
  void replacingAllDataReadsNothing() {
    Shape shape = new Shape(9, 6, 3);
    GroupChange change = onFullGroup(shape);
    shape.cells().stream()
        .filter(shape::isData)
        .forEach(cell -> change.write(cell, 0, Content.of(new byte[BLOCK])));
    assertThat(bytesRead(change, Strategy.AUTO)).isZero();
  }
}
