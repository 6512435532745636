package io.coreraid.store.internal.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.blocks.internal.container.Reserve;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.env.Tuning;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Stores that are full, or whose disks differ. */
class RoomTest {
  private static final int MIB = 1 << 20;

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private final World world = new World(1);
  private final Map<String, byte[]> objects = new TreeMap<>();
  private Rig rig;

  /** Each node gets so many MiB beyond its reserve. */
  private void init(Shape shape, int... rooms) throws IOException {
    world.tuning = new Tuning(128 << 10, 64 * MIB, 9, MIB, 1);
    rig =
        new Rig(directory.resolve("store"), world.environment()).init(shape, 4 * MIB, rooms.length);
    for (int node = 0; node < rooms.length; node++) {
      world.node(rig.path(node)).capacityBytes = Reserve.LEAST_BYTES + (long) rooms[node] * MIB;
    }
  }

  /** Puts batches of objects until one is refused, and returns the bytes that went in. */
  private long fill(int count, int bytes) throws IOException {
    for (long total = 0; ; total += (long) count * bytes) {
      Map<String, byte[]> batch = new TreeMap<>();
      IntStream.range(objects.size(), objects.size() + count)
          .forEach(i -> batch.put("object" + i, Noise.bytes(i, bytes)));
      try {
        rig.putAll(batch);
      } catch (StoreException.Refused e) {
        assertThat(e).hasMessageContaining("full");
        return total;
      }
      objects.putAll(batch);
    }
  }

  @Test
  @Tag("slow")
  void aFullStoreDigsItselfOut() throws IOException {
    init(new Shape(9, 6, 3), 14, 14, 14, 14, 14, 14, 14, 14, 14);
    fill(50, 300 << 10);
    fill(1, 300 << 10);
    List<String> names = List.copyOf(objects.keySet());
    for (int i = 0; i < names.size(); i++) {
      if (i % 5 < 2) {
        rig.remove(names.get(i));
        objects.remove(names.get(i));
      }
    }
    rig.compact();
    objects.put("new", Noise.bytes(1, 20 * MIB));
    rig.put("new", objects.get("new"));
    Invariants.assertHolds(rig, objects);
    Invariants.assertSound(rig);
  }

  @Test
  void aPurgeThatHasNoRoomToFoldSaysSo() throws IOException {
    init(new Shape(3, 2, 1), 8, 8, 8);
    rig.put("a", Noise.bytes(1, MIB));
    rig.update("a", 0, new byte[9], Strategy.DELTA);
    world
        .nodes
        .values()
        .forEach(node -> node.capacityBytes = node.usedBytes() + Reserve.LEAST_BYTES / 4);
    assertThat(rig.purge().purged()).isFalse();
    world
        .nodes
        .values()
        .forEach(node -> node.capacityBytes = node.usedBytes() + Reserve.LEAST_BYTES);
    assertThat(rig.purge().purged()).isTrue();
  }

  @Test
  @Tag("slow")
  void unequalDisksTakeWhatStatusPromised() throws IOException {
    init(new Shape(4, 3, 2), 6, 6, 6, 6, 6, 6, 46, 46, 46);
    long promised = rig.status().roomBytes();
    assertThat(promised).isBetween(69L * MIB, 72L * MIB);
    assertThat(fill(1, 8 * MIB) + fill(1, 384 << 10)).isGreaterThanOrEqualTo(promised);
    assertThat(rig.status().roomBytes()).isLessThan(MIB);
    Invariants.assertHolds(rig, objects);
  }

  @Test
  @Tag("slow")
  void fullNodesStillTakeACheckpointThatIsLargerThanTheLeastReserve() throws IOException {
    init(new Shape(3, 2, 1), 64, 64, 64);
    world.tuning = Tuning.DEFAULT;
    for (int batch = 0; batch < 20; batch++) {
      Map<String, byte[]> names = new TreeMap<>();
      for (int i = 0; i < 1000; i++) {
        names.put(
            batch + "/" + HexFormat.of().formatHex(Noise.bytes(1000 * batch + i, 450)),
            new byte[0]);
      }
      rig.putAll(names);
    }
    fill(1, 2 * MIB);
    assertThat(world.node(rig.path(0)).freeBytes()).isGreaterThan(2 * Reserve.LEAST_BYTES);
    assertThat(rig.purge().purged()).isTrue();
    rig.loseCatalogAndRecover(3);
    assertThat(rig.status().objects()).isEqualTo(20_000 + objects.size());
  }
}
