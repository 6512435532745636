package io.coreraid.store.internal.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.blocks.internal.container.Reserve;
import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A repair that cannot go on gives the true cause, and calls a node full only if it is. */
class RefusedRepairTest {
  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private final World world = new World(1);
  private final List<String> warnings = new ArrayList<>();
  private Rig rig;

  @BeforeEach
  void loseTheBlocksOfNode3() throws IOException {
    rig =
        new Rig(
                directory.resolve("store"),
                world.environment().observedBy(warnings::add, Meter.NONE))
            .init(new Shape(9, 6, 3), 8192, 9);
    rig.put("a", Noise.bytes(1, 18 * 8192));
    for (String file : node().list("containers")) {
      node().delete("containers/" + file);
    }
  }

  private SimulatedNode node() {
    return world.node(rig.path(3));
  }

  @Test
  void aRefusedReadIsNamed() throws IOException {
    world
        .nodes
        .values()
        .forEach(node -> node.extentReadFailure = new StoreException.Refused("permission denied"));
    assertThat(rig.repair().lostBlocks()).isEqualTo(4);
    assertThat(warnings).containsExactly("could not rebuild group 0: permission denied");
  }

  @Test
  void aNodeThatCannotSayItsFreeSpaceIsNotCalledFull() throws IOException {
    node().freeSpaceFailure = new IOException("Stale file handle");
    assertThat(rig.repair().lostBlocks()).isEqualTo(4);
    assertThat(warnings)
        .containsExactly(
            "node 3 is out of reach (Stale file handle), so its blocks were passed over");
  }

  @Test
  void aFullNodeIsCalledFull() throws IOException {
    node().capacityBytes = node().usedBytes() + Reserve.LEAST_BYTES;
    assertThat(rig.repair().lostBlocks()).isEqualTo(4);
    assertThat(warnings).containsExactly("node 3 is full, so its blocks were passed over");
  }
}
