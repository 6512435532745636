package io.coreraid.store.internal.simulation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.blocks.internal.container.Reserve;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.engine.SharedWriter;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.repair.Repair;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Single disks that stay full, or stop taking writes. */
class FullDiskTest {
  private static final int GROUP = 18 * 8192;

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private final World world = new World(1);
  private final Map<String, byte[]> kept = Map.of("kept", Noise.bytes(1, 2 * GROUP));
  private Rig rig;
  private SimulatedNode node;

  @BeforeEach
  void fill() throws IOException {
    rig =
        new Rig(directory.resolve("store"), world.environment()).init(new Shape(9, 6, 3), 8192, 9);
    rig.putAll(kept);
    node = world.node(rig.path(3));
  }

  @Test
  void blocksStopAtTheReserveAndRemovalStillWorks() throws IOException {
    node.capacityBytes = node.usedBytes() + Reserve.LEAST_BYTES + 50_000;
    assertThatThrownBy(() -> rig.put("more", Noise.bytes(2, 3 * GROUP)))
        .hasMessageContainingAll("node 3", "is full");
    Invariants.assertHolds(rig, kept);
    Invariants.assertSound(rig);
    rig.remove("kept");
    rig.put("more", Noise.bytes(2, 3 * GROUP));
  }

  @Test
  void aDiskWithNoByteLeftGetsItsSpaceBack() throws IOException {
    rig.put("big", Noise.bytes(2, 10 * GROUP));
    node.capacityBytes = node.usedBytes();
    rig.remove("big");
    assertThat(node.freeBytes()).isGreaterThan(40 * 8192);
    assertThat(rig.status().nodes().get(3).state()).isEqualTo("failing");
    rig.repair();
    assertThat(rig.status().health()).isEqualTo(Health.HEALTHY);
    Invariants.assertSound(rig);
  }

  @Test
  void aFullNodeDoesNotHoldUpTheRepairOfOthers() throws IOException {
    for (SimulatedNode emptied : List.of(node, world.node(rig.path(5)))) {
      for (String file : emptied.list("containers")) {
        emptied.delete("containers/" + file);
      }
    }
    node.capacityBytes = node.usedBytes() + Reserve.LEAST_BYTES;
    Repair.Result result = rig.repair();
    assertThat(result.byXor() + result.byReedSolomon()).isEqualTo(8);
    assertThat(result.lostBlocks()).isEqualTo(8);
  }

  @Test
  void aDiskThatTurnsReadOnlyIsReportedAndCostsReadersNothing() throws IOException {
    world.failFrom(
        0,
        (target, io) -> {
          if (target == node) {
            throw new IOException("Read-only file system");
          }
        });
    rig.move("kept", "moved");
    long sequence = rig.query(snapshot -> snapshot.index().head().sequence());
    assertThat(rig.status().health()).isEqualTo(Health.DEGRADED);
    assertThat(rig.status().nodes().get(3).problem()).contains("Read-only");
    assertThat(rig.get("moved")).isEqualTo(kept.get("kept"));
    assertThat(rig.<Long>query(snapshot -> snapshot.index().head().sequence())).isEqualTo(sequence);
  }

  @Test
  void aKeeperThatTakesCommitsButNoCheckpointDoesNotKeepTheServiceSettling() throws IOException {
    SimulatedNode keeper =
        world.node(
            rig.path(rig.query(snapshot -> snapshot.nodes().keepers().ids()).iterator().next()));
    Map<String, byte[]> names = new TreeMap<>();
    IntStream.range(0, 1000)
        .forEach(i -> names.put(HexFormat.of().formatHex(Noise.bytes(i, 450)), new byte[0]));
    keeper.mounted = false;
    rig.putAll(names);
    keeper.mounted = true;
    keeper.capacityBytes = keeper.usedBytes() + 400_000;
    try (SharedWriter writer = SharedWriter.open(rig.engine)) {
      Rig served = new Rig(writer.engine());
      long before = served.query(snapshot -> snapshot.index().head().sequence());
      for (int tick = 0; tick < 30; tick++) {
        Rig.poll(writer);
      }
      // Each settling makes two commits.
      assertThat(served.<Long>query(snapshot -> snapshot.index().head().sequence()))
          .isBetween(before + 2, before + 30);
    }
  }
}
