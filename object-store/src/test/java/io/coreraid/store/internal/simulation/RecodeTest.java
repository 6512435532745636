package io.coreraid.store.internal.simulation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.assertj.core.api.Assertions.withinPercentage;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.compaction.Recode;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.SharedWriter;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.health.Status;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Trees;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class RecodeTest {
  private static final Shape NARROW = new Shape(4, 3, 2);
  private static final Shape WIDE = new Shape(14, 12, 5);

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private final World world = new World(1);
  private final SortedMap<String, byte[]> objects = new TreeMap<>();
  private Rig rig;

  private void init(int nodes) throws IOException {
    rig = new Rig(directory.resolve("store"), world.environment()).init(NARROW, 8192, nodes);
    objects.put("large", Noise.bytes(1, 500_000));
    IntStream.range(0, 30).forEach(i -> objects.put("small" + i, Noise.bytes(i, 9000 + i)));
    rig.putAll(objects);
  }

  @Test
  void aDryRunGivesTheCostAndTheSavingThatTheRealOneHas() throws IOException {
    init(14);
    Recode.Result plan = Recode.run(new OperationContext(rig.engine, true, Progress.NONE), WIDE);
    assertThat(rig.status().code()).isEqualTo(NARROW);
    Recode.Result done = rig.recode(WIDE);
    assertThat(plan.dataBytes()).isEqualTo(rig.status().logicalBytes());
    assertThat(done.storedBytes()).isCloseTo(plan.storedBytes(), withinPercentage(1));
    assertThat(rig.recode(WIDE).groupsRecoded()).isZero();
    rig.recode(NARROW);
    rig.loseCatalogAndRecover(14);
    Invariants.assertHolds(rig, objects);
    Invariants.assertSound(rig);
  }

  @Test
  void itIsRefusedWhileNewGroupsWouldLackBlocks() throws IOException {
    init(14);
    world.node(rig.path(13)).mounted = false;
    assertThatThrownBy(() -> rig.recode(WIDE))
        .hasMessageContaining("needs 14 nodes, and 13 take writes");
    assertThat(rig.status().code()).isEqualTo(NARROW);
  }

  /** {@code -DrecodeStride=1} tries every step. */
  @Test
  @Tag("slow")
  void killedAtAnyStepUnderLoadItKeepsEveryByteProtectedAndResumes() throws IOException {
    init(14);
    Map<Path, Map<String, byte[]>> images = new HashMap<>();
    world.nodes.forEach((path, node) -> images.put(path, node.image()));
    Trees.copy(directory.resolve("store"), directory.resolve("saved"));
    int kills = 0;
    for (boolean crashed = true; crashed; kills++) {
      world.nodes.forEach((path, node) -> node.restore(images.get(path)));
      Trees.copy(directory.resolve("saved"), directory.resolve("store"));
      world.crashAt(kills * Integer.getInteger("recodeStride", 37));
      List<Map<String, byte[]>> outcomes = new ArrayList<>(List.of(objects));
      Throwable thrown = catchThrowable(() -> recodeUnderLoad(outcomes));
      crashed = world.hasCrashed();
      assertThat(thrown).matches(failure -> failure == null || world.hasCrashed());
      world.restart(true);
      SimulatedNode lost = world.node(rig.path(world.random.nextInt(14)));
      lost.mounted = false;
      SortedMap<String, byte[]> found = rig.contents();
      assertThat(outcomes).as("kill %d", kills).anyMatch(each -> Invariants.same(each, found));
      lost.mounted = true;
      rig.repair();
      rig.recode(WIDE);
      Status.Result status = rig.status();
      assertThat(status.groupsToRecode()).isZero();
      rig.compact();
      assertThat((double) rig.status().storedBytes())
          .as("kill %d", kills)
          .isLessThan(1.05 * WIDE.spaceRatio() * status.logicalBytes());
      Invariants.assertHolds(rig, found);
      Invariants.assertSound(rig);
    }
    assertThat(kills).isGreaterThan(20);
  }

  /** A client patches the objects meanwhile. The outcomes are those that its changes allow. */
  private void recodeUnderLoad(List<Map<String, byte[]>> outcomes) {
    try {
      Turns.run(
          world.random,
          turns -> {
            world.turns = turns;
            assertDoesNotThrowUnlessCrashed(
                () -> {
                  try (SharedWriter writer = SharedWriter.open(rig.engine)) {
                    Rig served = new Rig(writer.engine());
                    boolean[] patching = {true};
                    turns.spawn(
                        () -> {
                          try {
                            assertDoesNotThrowUnlessCrashed(() -> patch(served, outcomes));
                          } finally {
                            patching[0] = false;
                          }
                        });
                    try {
                      return served.recode(WIDE);
                    } finally {
                      turns.await(() -> !patching[0]);
                    }
                  }
                });
          });
    } finally {
      world.turns = null;
    }
  }

  private boolean patch(Rig served, List<Map<String, byte[]>> outcomes) throws IOException {
    for (int i = 0; i < 12; i++) {
      String name = i % 2 == 0 ? "large" : "small" + i;
      Map<String, byte[]> after = new TreeMap<>(outcomes.get(0));
      byte[] bytes = after.get(name).clone();
      int offset = world.random.nextInt(bytes.length);
      bytes[offset]++;
      after.put(name, bytes);
      outcomes.add(after);
      served.update(name, offset, new byte[] {bytes[offset]}, Strategy.AUTO);
      outcomes.remove(0);
    }
    return true;
  }

  private void assertDoesNotThrowUnlessCrashed(Pipeline.Task<?> work) {
    try {
      work.run();
    } catch (IOException e) {
      assertThat(world.hasCrashed()).as("a crash excuses %s", e).isTrue();
    }
  }
}
