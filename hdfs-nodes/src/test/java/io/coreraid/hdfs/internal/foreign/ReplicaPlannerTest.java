package io.coreraid.hdfs.internal.foreign;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.catalog.GroupEntry;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Seeded layouts, from clusters with no spare DataNode to roomy ones. */
class ReplicaPlannerTest {
  private static final Shape SHAPE = new Shape(9, 6, 3);

  private final Map<Cell, List<String>> holders = new TreeMap<>();
  private final Map<Cell, Block> blocks = new TreeMap<>();

  private static String home(Cell cell) {
    return "n" + GroupEntry.position(SHAPE, cell);
  }

  /** With more than one replica, the first of each is on the writer's own DataNode. */
  private ReplicaPlanner layout(int seed, int nodes, int replicas) {
    Random random = new Random(seed);
    List<String> all =
        new ArrayList<>(IntStream.range(0, nodes).mapToObj(node -> "n" + node).toList());
    for (Cell cell : SHAPE.cells()) {
      Collections.shuffle(all, random);
      blocks.put(cell, Block.owed(0, 1, 0));
      holders.put(
          cell,
          new ArrayList<>(
              SHAPE.isData(cell)
                  ? Stream.concat(Stream.of("n0").limit(replicas - 1), all.stream())
                      .distinct()
                      .limit(replicas)
                      .toList()
                  : List.of(home(cell))));
    }
    return planner(seed, nodes);
  }

  private ReplicaPlanner planner(int seed, int nodes) {
    Map<Cell, Set<String>> barred = new HashMap<>();
    SHAPE.cells().stream()
        .filter(SHAPE::isData)
        .forEach(cell -> barred.put(cell, Set.copyOf(holders.get(cell))));
    return new ReplicaPlanner(
        new Group(seed, SHAPE, new TreeMap<>(blocks)),
        holders,
        barred,
        IntStream.range(0, nodes)
            .boxed()
            .collect(Collectors.toMap(node -> "n" + node, node -> "rack" + node % 3)));
  }

  private void apply(List<ReplicaPlanner.Move> moves) {
    for (ReplicaPlanner.Move move : moves) {
      assertThat(SHAPE.isData(move.cell())).isTrue();
      assertThat(holders.get(move.cell())).contains(move.from()).doesNotContain(move.to());
      holders.get(move.cell()).replaceAll(node -> node.equals(move.from()) ? move.to() : node);
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {9, 10, 11, 40})
  void singleReplicasEndApartAndThenStay(int nodes) {
    for (int seed = 0; seed < 100; seed++) {
      apply(layout(seed, nodes, 1).planSpread(ReplicaPlannerTest::home));
      assertThat(
              SHAPE.cells().stream()
                  .flatMap(
                      cell ->
                          Stream.of(
                              "r" + cell.row() + holders.get(cell),
                              "c" + cell.column() + holders.get(cell))))
          .as("seed %d", seed)
          .doesNotHaveDuplicates();
      assertThat(planner(seed, nodes).planSpread(ReplicaPlannerTest::home)).isEmpty();
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {9, 11, 40})
  void beforeLoweringNoDataNodeHoldsMoreThanCanBeLost(int nodes) {
    for (int seed = 0; seed < 20; seed++) {
      ReplicaPlanner planner = layout(seed, nodes, 3);
      assertThat(planner.isSafeWithOneReplica()).isFalse();
      apply(planner.makeSafeWithOneReplica().orElseThrow());
      for (int node = 0; node < nodes; node++) {
        String name = "n" + node;
        assertThat(
                new Group(0, SHAPE, new TreeMap<>(blocks))
                    .undetermined(
                        holders.keySet().stream()
                            .filter(cell -> holders.get(cell).contains(name))
                            .collect(Collectors.toSet())))
            .isEmpty();
      }
      apply(planner(seed, nodes).planSpread(ReplicaPlannerTest::home));
      assertThat(planner(seed, nodes).planSpread(ReplicaPlannerTest::home)).isEmpty();
    }
  }
}
