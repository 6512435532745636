package io.coreraid.store.internal.simulation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Reclaimer;
import io.coreraid.store.internal.engine.SharedWriter;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.env.Tuning;
import io.coreraid.store.internal.uploads.PutBatcher;
import io.coreraid.store.internal.uploads.StagedUpload;
import io.coreraid.store.internal.uploads.Staging;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Workload;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What small changes cost, and what becomes of the logs, the checkpoints and the containers. */
class SmallChangesTest {
  private static final Shape SHAPE = new Shape(9, 6, 3);
  private static final int BLOCK = 32 << 10;
  private static final int GROUP = 18 * BLOCK;

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private final World world = new World(1);
  private final Map<String, byte[]> objects = new TreeMap<>();
  private Rig rig;

  private void init(int nodes) throws IOException {
    rig = new Rig(directory.resolve("store"), world.environment()).init(SHAPE, BLOCK, nodes);
    put("disk", GROUP);
  }

  private void put(String name, int size) throws IOException {
    objects.put(name, Noise.bytes(size, size));
    rig.put(name, objects.get(name));
  }

  private void patch(Rig through, int chunk) throws IOException {
    byte[] bytes = Noise.bytes(world.random.nextLong(), 4096);
    through.update("disk", chunk * 4096L, bytes, Strategy.AUTO);
    System.arraycopy(bytes, 0, objects.get("disk"), chunk * 4096, 4096);
  }

  private long bytesIn(String folder) {
    return world.nodes.values().stream()
        .flatMap(node -> node.image().entrySet().stream())
        .filter(file -> file.getKey().startsWith(folder))
        .mapToLong(file -> file.getValue().length)
        .sum();
  }

  private Set<Integer> keepers() throws IOException {
    return rig.query(snapshot -> snapshot.nodes().keepers().ids());
  }

  @Test
  void aSmallChangeMakesNoFileAndSyncsEachNodeOnce() throws IOException {
    world.tuning = Tuning.DEFAULT;
    init(9);
    for (Workload.Action change :
        List.<Workload.Action>of(
            on -> patch(on, 3),
            on -> put("small", 4096),
            on -> put("beside", 4000),
            on -> on.update("beside", 4000, new byte[50], Strategy.AUTO),
            on -> on.remove("small"))) {
      List<World.Io> steps = new ArrayList<>();
      Map<SimulatedNode, Integer> syncs = new HashMap<>();
      world.fault =
          (node, io) -> {
            steps.add(io);
            syncs.merge(node, io == World.Io.SYNC ? 1 : 0, Integer::sum);
          };
      change.on(rig);
      assertThat(steps).containsOnly(World.Io.WRITE, World.Io.SYNC);
      assertThat(syncs.values()).hasSize(9).containsOnly(1);
    }
  }

  @ParameterizedTest
  @CsvSource({"0, true", "4096, false"})
  void reclaimingTakesRotForDamageOnlyWhereNoPatchHidesIt(int position, boolean hidden)
      throws IOException {
    Rig real = Rig.real(directory, SHAPE, BLOCK, 9);
    byte[] bytes = Noise.bytes(1, 6 * 8192);
    real.put("a", bytes);
    real.update("a", 0, new byte[1], Strategy.DELTA);
    bytes[0] = 0;
    Rig.Stored base = real.stored(0, 0, 0);
    assertThat(base.extent().location().kind()).isEqualTo(Location.Kind.SEGMENT);
    base.flipBit(position);
    real.change(
        transaction -> {
          transaction.reclaim(Reclaimer.Goal.THOROUGH);
          return true;
        });
    assertThat(Files.exists(base.file())).isEqualTo(!hidden);
    assertThat(real.status().lostBlocks()).isEqualTo(hidden ? 0 : 1);
    assertThat(real.get("a")).isEqualTo(bytes);
  }

  @Test
  void aKeeperWhoseSyncFailedGetsThatCommitAgainThoughItsCacheShowsIt() throws IOException {
    world.tuning = Tuning.DEFAULT;
    rig =
        new Rig(directory.resolve("store"), world.environment()).init(new Shape(3, 1, 2), BLOCK, 3);
    put("a", 100);
    SimulatedNode keeper = world.node(rig.path(2));
    world.fault =
        (node, io) -> {
          if (node == keeper && io == World.Io.SYNC) {
            throw new IOException("Input/output error");
          }
        };
    put("empty", 0);
    world.fault = World.Fault.NONE;
    rig.repair();
    world.nodes.values().forEach(node -> node.mounted = node == keeper);
    world.restart(true);
    rig.loseCatalogAndRecover(3);
    Invariants.assertHolds(rig, objects);
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1, 2, 3, 4, 5})
  void aCommitThatAReaderAdoptedWithoutAQuorumOutlastsAPowerLoss(int seed) throws IOException {
    world.tuning = Tuning.DEFAULT;
    rig =
        new Rig(directory.resolve("store"), world.environment()).init(new Shape(3, 1, 2), BLOCK, 3);
    put("a", 100);
    SimulatedNode survivor = world.node(rig.path(2));
    world.fault =
        (node, io) -> {
          if (node == survivor && io == World.Io.SYNC) {
            world.crash();
          }
        };
    assertThatThrownBy(() -> put("b", 200)).isInstanceOf(World.Crash.class);
    world.restart(false);
    world.nodes.values().forEach(node -> node.mounted = node == survivor);
    Invariants.assertHolds(rig, objects);

    world.random.setSeed(seed);
    world.restart(true);
    Invariants.assertHolds(rig, objects);
  }

  @Test
  void onThirtyNodesNineKeepTheJournalAndOneThatGoesIsReplaced() throws IOException {
    init(30);
    Set<SimulatedNode> written = new HashSet<>();
    world.fault = (node, io) -> written.add(node);
    rig.move("disk", "moved");
    objects.put("moved", objects.remove("disk"));
    assertThat(written).hasSize(9);

    Set<Integer> first = keepers();
    first.stream().limit(4).forEach(id -> world.node(rig.path(id)).mounted = false);
    put("empty", 0);
    assertThat(keepers()).hasSize(9).doesNotContainAnyElementsOf(first.stream().limit(4).toList());
    world.nodes.values().forEach(node -> node.mounted = true);
    keepers().stream().limit(4).forEach(id -> world.node(rig.path(id)).mounted = false);
    rig.loseCatalogAndRecover(30);
    Invariants.assertHolds(rig, objects);
  }

  @Test
  void aCatalogFromBeforeTheKeepersChangedIsNotUsedWhileTheyAreAway() throws IOException {
    world.tuning = new Tuning(32 << 10, 64 << 10, 20, 0, 1);
    init(20);
    byte[] old = Files.readAllBytes(rig.engine.directory().catalog());
    world.tuning = new Tuning(32 << 10, 64 << 10, 9, 0, 1);
    rig = new Rig(directory.resolve("store"), world.environment());
    put("later", 3 * GROUP);
    rig.compact();
    Set<Integer> keepers = keepers();
    keepers.forEach(id -> world.node(rig.path(id)).mounted = false);
    Files.write(rig.engine.directory().catalog(), old);
    assertThatThrownBy(() -> rig.put("fork", new byte[0]))
        .hasMessageContaining("bring more nodes online");
    keepers.forEach(id -> world.node(rig.path(id)).mounted = true);
    Invariants.assertHolds(rig, objects);
    Invariants.assertSound(rig);
  }

  @Test
  void anUnreadableContainerDoesNotStopReclaimingAndIsDamageOnceAScrubConfirmsIt()
      throws IOException {
    init(9);
    objects.put("kept", Noise.bytes(1, GROUP));
    rig.putAll(Map.of("kept", objects.get("kept"), "large", Noise.bytes(2, 2 * GROUP)));
    SimulatedNode sick = world.node(rig.path(0));
    sick.extentReadFailure = new IOException("Input/output error");
    rig.remove("large");
    assertThat(rig.status().lostBlocks()).isZero();
    rig.scrub();
    assertThat(rig.status().lostBlocks())
        .isPositive()
        .isEqualTo(rig.status().nodes().get(0).blocks());
    assertThat(world.node(rig.path(1)).usedBytes()).isLessThan(sick.usedBytes() - 4 * BLOCK);
  }

  @Test
  void aContainerThatFillsWithRewritesOfOneBlockIsEmptied() throws IOException {
    world.tuning = Tuning.DEFAULT;
    init(9);
    try (SharedWriter writer = SharedWriter.open(rig.engine)) {
      for (int i = 0; i < 30; i++) {
        new Rig(writer.engine()).update("disk", 0, Noise.bytes(i, BLOCK), Strategy.DELTA);
      }
      Rig.poll(writer);
      Rig.poll(writer);
    }
    assertThat(bytesIn("containers/")).isLessThan(4 * GROUP);
  }

  /** The commit reaches the nodes at these places in the ring. Those at 4 and 5 get no patch. */
  @ParameterizedTest
  @CsvSource({"4, false", "45, false", "8, true", "012, true", "12345678, true"})
  void aCommitThatReachedSomeNodesIsCompletedIfItCanBeDecodedAndElseDropped(
      String reached, boolean kept) throws IOException {
    world.tuning = Tuning.DEFAULT;
    init(9);
    byte[] old = objects.get("disk").clone();
    Map<SimulatedNode, Map<String, byte[]>> before = new LinkedHashMap<>();
    world.nodes.values().forEach(node -> before.put(node, node.image()));
    patch(rig, 0);
    List<Integer> ring = rig.groups().get(0).ring();
    for (int position :
        IntStream.range(0, 9).filter(each -> !reached.contains("" + each)).toArray()) {
      SimulatedNode node = world.node(rig.path(ring.get(position)));
      node.restore(before.get(node));
    }
    rig.loseCatalogAndRecover(9);
    Invariants.assertHolds(rig, kept ? objects : Map.of("disk", old));
    assertThat(rig.status().nodeFailuresTolerated()).isEqualTo(4);
    Invariants.assertSound(rig);
  }

  @Test
  void commandsKeepTheLogsShortAndLeaveTheirOwnCostsAsTheyAre() throws IOException {
    init(9);
    for (int i = 0; i < 40; i++) {
      patch(rig, 8 * (i % 18) + i / 18);
      assertThat(bytesIn("log/")).isLessThanOrEqualTo(9 * 3 * world.tuning.segmentBytes());
      if (i < 8) {
        assertThat(rig.lastIo.bytesWritten()).isEqualTo(8 * 4096);
      }
    }
    rig.loseCatalogAndRecover(9);
    Invariants.assertHolds(rig, objects);
    Invariants.assertSound(rig);
  }

  @Test
  void aServiceReclaimsItsLogsBesideAReaderThatKeepsItsVersion() throws IOException {
    init(9);
    try (SharedWriter writer = SharedWriter.open(rig.engine)) {
      Rig served = new Rig(writer.engine());
      patch(served, 0);
      byte[] pinned = objects.get("disk").clone();
      try (Snapshot reader = writer.engine().openSnapshot()) {
        ObjectEntry version = reader.catalog().object(Rig.BUCKET, "disk");
        for (int i = 0; i < 40; i++) {
          patch(served, i % 4);
          Rig.poll(writer);
        }
        assertThat(Rig.read(reader, version)).isEqualTo(pinned);
        assertThat(reader.io().bypassedNodes()).isEmpty();
      }
      Rig.poll(writer);
      Rig.poll(writer);
      assertThat(world.nodes.values()).allSatisfy(node -> assertThat(node.list("log")).hasSize(1));
    }
    Invariants.assertHolds(rig, objects);
  }

  @Test
  void aCheckpointHoldsWhatChangedAndNotTheWholeCatalog() throws IOException {
    init(9);
    Map<String, byte[]> many = new TreeMap<>();
    IntStream.range(0, 3000).forEach(i -> many.put("empty" + i, new byte[0]));
    rig.putAll(many);
    objects.putAll(many);
    rig.compact();
    SimulatedNode node = world.node(rig.path(0));
    String whole = node.list("checkpoints").get(0);
    for (int i = 0; i < 20; i++) {
      rig.remove("empty" + i);
      objects.remove("empty" + i);
    }
    assertThat(node.list("checkpoints")).hasSize(2).contains(whole);
    assertThat(bytesIn("checkpoints/")).isLessThan(9 * (node.size("checkpoints/" + whole) + 4096));
    rig.loseCatalogAndRecover(9);
    Invariants.assertHolds(rig, objects);
  }

  @Test
  void spaceComesBackWhenAnObjectThatSharesItsContainersIsRemoved() throws IOException {
    world.tuning = Tuning.DEFAULT;
    init(9);
    objects.put("kept", Noise.bytes(1, GROUP));
    rig.putAll(Map.of("kept", objects.get("kept"), "large", Noise.bytes(2, 10 * GROUP)));
    assertThat(world.node(rig.path(0)).list("containers")).hasSize(2);
    rig.remove("large");
    assertThat(bytesIn("containers/")).isLessThan((long) (1.01 * 2 * 2 * GROUP));
    Invariants.assertHolds(rig, objects);
    Invariants.assertSound(rig);
  }

  @Test
  void theUploadOfAServiceHasContainersOfItsOwnThroughAllItsCommits() throws IOException {
    world.tuning = Tuning.DEFAULT;
    init(9);
    try (SharedWriter writer = SharedWriter.open(rig.engine)) {
      Rig served = new Rig(writer.engine());
      try (StagedUpload staged = new Staging().newUpload(writer.engine(), Rig.BUCKET)) {
        for (int i = 0; i < 5; i++) {
          staged.write(Noise.bytes(i, GROUP));
          served.put("other" + i, Noise.bytes(i, GROUP));
        }
        new PutBatcher(writer.engine())
            .put(Rig.BUCKET, "large", staged, new Metadata("tag", Map.of()), catalog -> {});
      }
      assertThat(world.node(rig.path(0)).list("containers")).hasSize(3);
      served.remove("large");
      Rig.poll(writer);
      assertThat(world.node(rig.path(0)).list("containers")).hasSize(2);
    }
  }
}
