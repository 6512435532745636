package io.coreraid.store.internal.simulation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.setup.Recover;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Trees;
import io.coreraid.testing.Workload;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Stops every changing operation at each of its I/O steps in turn. */
@Tag("slow")
class CrashTest {
  private static final Shape SHAPE = new Shape(4, 2, 2);
  private static final int BLOCK = 4 * 4096;
  private static final int NODES = 5;
  private static final int MAX_NODES = 8;

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private final World world = new World(1);
  private final Map<Path, Map<String, byte[]>> images = new HashMap<>();
  private Rig rig;
  private SortedMap<String, byte[]> before;
  private SortedMap<String, byte[]> after;

  private record Scenario(String name, Workload.Action prepare, Workload.Action action) {
    Scenario(String name, Workload.Action action) {
      this(name, rig -> {}, action);
    }

    @Override
    public String toString() {
      return name;
    }
  }

  static List<Scenario> scenarios() {
    byte[] row = Noise.bytes(9, 2 * BLOCK);
    Workload.Action loseBlocks =
        rig -> {
          Node node = rig.query(snapshot -> snapshot.nodes().online().get(1));
          for (String file : node.list("containers")) {
            node.delete("containers/" + file);
          }
        };
    return List.of(
        new Scenario("put into an open group", rig -> rig.put("new", row)),
        new Scenario("overwrite", rig -> rig.put("a", Noise.bytes(8, 5 * BLOCK))),
        new Scenario(
            "pack", rig -> rig.putAll(Map.of("x", Noise.bytes(7, 100), "y", Noise.bytes(6, 5000)))),
        new Scenario("delta", rig -> rig.update("a", BLOCK - 100, new byte[300], Strategy.DELTA)),
        new Scenario("reencode", rig -> rig.update("b", 100, row, Strategy.REENCODE)),
        new Scenario(
            "update that folds",
            CrashTest::crowdABlock,
            rig -> rig.update("c", 4096, Noise.bytes(5, 8192), Strategy.AUTO)),
        new Scenario(
            "log, with versions",
            rig -> rig.keepVersions(null),
            rig -> rig.update("a", BLOCK - 100, new byte[300], Strategy.LOG)),
        new Scenario("append", rig -> rig.update("small2", 700, new byte[50], Strategy.AUTO)),
        new Scenario("match", rig -> rig.match("a", row, Strategy.AUTO)),
        new Scenario("truncate", rig -> rig.truncate("b", 0)),
        new Scenario("mv", rig -> rig.move("small1", "a")),
        new Scenario(
            "mv with a checkpoint", CrashTest::fillJournal, rig -> rig.move("small1", "moved")),
        new Scenario("rm", rig -> rig.remove("a")),
        new Scenario("compact", rig -> rig.remove("small1"), Rig::compact),
        new Scenario("repair", loseBlocks, Rig::repair),
        new Scenario(
            "node replace",
            rig -> rig.query(snapshot -> snapshot.nodes().online().get(1)).delete("label"),
            rig -> rig.replace(1)),
        new Scenario(
            "put with a node offline",
            rig -> rig.query(snapshot -> snapshot.nodes().online().get(1)).delete("label"),
            rig -> rig.put("a", row)),
        new Scenario("node add", rig -> rig.add(NODES)),
        new Scenario(
            "change of keepers", CrashTest::loseAKeeperWithASpareAtHand, rig -> rig.move("a", "z")),
        new Scenario("node drain", rig -> rig.drain(1)),
        new Scenario("node rebalance", rig -> rig.add(NODES), Rig::rebalance));
  }

  private static void loseAKeeperWithASpareAtHand(Rig rig) throws IOException {
    for (int node = NODES; node < MAX_NODES; node++) {
      rig.add(node);
    }
    assertThat(rig.<Set<Integer>>query(snapshot -> snapshot.nodes().keepers().ids()))
        .hasSize(MAX_NODES - 1)
        .contains(1);
    rig.query(snapshot -> snapshot.nodes().online().get(1)).delete("label");
  }

  /** Leaves the first block of c with so many hidden bytes that one more patch folds it. */
  private static void crowdABlock(Rig rig) throws IOException {
    rig.put("c", Noise.bytes(3, 2 * BLOCK));
    rig.update("c", 0, new byte[3 * 4096], Strategy.AUTO);
  }

  /**
   * Leaves the logs full, with small extents in them, so that the next commit reclaims a segment.
   */
  private static void fillJournal(Rig rig) throws IOException {
    Node node = rig.query(snapshot -> snapshot.nodes().online().get(0));
    do {
      rig.update("small2", 0, new byte[1], Strategy.AUTO);
    } while (node.size("log/" + node.list("log").get(0))
        < rig.engine.environment().tuning().segmentBytes());
  }

  private void prepare(Scenario scenario) throws IOException {
    rig = new Rig(directory.resolve("store"), world.environment()).init(SHAPE, BLOCK, NODES);
    rig.put("a", Noise.bytes(1, 2 * BLOCK));
    rig.put("b", Noise.bytes(2, 2 * BLOCK));
    rig.put("c", Noise.bytes(3, 2 * BLOCK - 5));
    rig.putAll(new TreeMap<>(Map.of("small1", Noise.bytes(4, 500), "small2", Noise.bytes(5, 700))));
    scenario.prepare.on(rig);
    before = rig.contents();
    world.nodes.forEach((path, node) -> images.put(path, node.image()));
    Trees.copy(directory.resolve("store"), directory.resolve("saved"));
    scenario.action.on(rig);
    after = rig.contents();
  }

  private void rewind() throws IOException {
    world.restart(false);
    world.nodes.forEach(
        (path, node) -> {
          node.restore(images.getOrDefault(path, Map.of()));
          node.mounted = true;
        });
    Trees.copy(directory.resolve("saved"), directory.resolve("store"));
  }

  @ParameterizedTest
  @MethodSource("scenarios")
  void crashThenLossOfANodeLeavesTheOldOrTheNew(Scenario scenario) throws IOException {
    prepare(scenario);
    for (boolean powerLoss : new boolean[] {true, false}) {
      int step = 0;
      for (boolean crashed = true; crashed; step++) {
        rewind();
        world.crashAt(step);
        Throwable thrown = catchThrowable(() -> scenario.action.on(rig));
        crashed = world.hasCrashed();
        assertThat(thrown).matches(crashed ? World.Crash.class::isInstance : Objects::isNull);
        world.restart(powerLoss);
        SimulatedNode lost = world.node(rig.path(world.random.nextInt(NODES)));
        lost.mounted = false;
        SortedMap<String, byte[]> found = rig.contents();
        SortedMap<String, byte[]> expected =
            crashed && Invariants.same(found, before) ? before : after;
        assertThat(Invariants.same(found, expected)).as("old or new after step %d", step).isTrue();
        Invariants.assertNoLeak(rig);
        // The node may hold the only copy of the commit that was cut short.
        lost.mounted = true;
        world.restart(true);
        rig.loseCatalogAndRecover(MAX_NODES);
        Invariants.assertHolds(rig, expected);
        Invariants.assertNoLeak(rig);
      }
      assertThat(step).as("a write and a sync on each node").isGreaterThan(2 * NODES);
    }
  }

  @ParameterizedTest
  @MethodSource("scenarios")
  void disksThatFillAtEachWriteGiveAnErrorAndLeaveTheOldContent(Scenario scenario)
      throws IOException {
    prepare(scenario);
    int errors = 0;
    boolean[] failed = {true};
    for (int write = 0; failed[0]; write++) {
      rewind();
      failed[0] = false;
      int[] left = {write};
      world.fault =
          (node, io) -> {
            if ((io == World.Io.CREATE || io == World.Io.WRITE) && left[0]-- <= 0) {
              failed[0] = true;
              throw new IOException("No space left on device");
            }
          };
      Throwable thrown = catchThrowable(() -> scenario.action.on(rig));
      if (thrown != null) {
        errors++;
        assertThat(thrown).hasMessageContaining("No space left");
        Set<String> leftAtOnce = extentFiles();
        rig.groups()
            .forEach(entry -> entry.files().forEach(file -> leftAtOnce.remove(file.path())));
        assertThat(leftAtOnce).as("leftovers before any further command").isEmpty();
      }
      // Once a majority holds the commit, it stands.
      Invariants.assertHolds(rig, thrown != null ? before : after);
      world.restart(true);
      Invariants.assertHolds(rig, thrown != null ? before : after);
      Invariants.assertNoLeak(rig);
    }
    assertThat(errors).isGreaterThan(NODES / 2);
  }

  private Set<String> extentFiles() {
    return world.nodes.values().stream()
        .flatMap(node -> node.image().keySet().stream())
        .filter(name -> name.startsWith("containers"))
        .collect(Collectors.toSet());
  }

  @Test
  void aCrashInInitOrRecoverLeavesWhatTheNextAttemptCanUse() throws IOException {
    prepare(new Scenario("recover", rig -> {}));
    for (int step = 0; step == 0 || world.hasCrashed(); step++) {
      if (step > 0) {
        world.restart(true);
        Recover.run(rig.engine, List.of(), false);
        Invariants.assertHolds(rig, before);
        Invariants.assertNoLeak(rig);
      }
      rewind();
      world.crashAt(step);
      Throwable thrown = catchThrowable(() -> rig.loseCatalogAndRecover(NODES));
      assertThat(thrown)
          .matches(world.hasCrashed() ? World.Crash.class::isInstance : Objects::isNull);
    }
    images.clear();
    for (int step = 0; step == 0 || world.hasCrashed(); step++) {
      if (step > 0) {
        world.restart(true);
        if (!rig.engine.directory().isStore()) {
          rig.init(SHAPE, BLOCK, NODES);
        }
        rig.put("a", before.get("a"));
        Invariants.assertSound(rig);
      }
      rewind();
      Trees.delete(directory.resolve("store"));
      world.crashAt(step);
      Throwable thrown = catchThrowable(() -> rig.init(SHAPE, BLOCK, NODES));
      assertThat(thrown)
          .matches(world.hasCrashed() ? World.Crash.class::isInstance : Objects::isNull);
    }
  }
}
