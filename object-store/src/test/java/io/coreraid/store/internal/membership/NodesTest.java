package io.coreraid.store.internal.membership;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.blocks.internal.extent.ExtentId;
import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.health.Status;
import io.coreraid.store.internal.repair.Repair;
import io.coreraid.store.internal.setup.Recover;
import io.coreraid.store.internal.views.ReadAhead;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Trees;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Disks that are unmounted, swapped, stale, slow, added and drained. */
class NodesTest {
  private static final Shape SHAPE = new Shape(9, 6, 3);
  private static final int BLOCK = 8192;
  private static final int GROUP = 18 * BLOCK;

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private final Map<String, byte[]> objects = new TreeMap<>();
  private Rig rig;

  /** Sees each extent that is opened on a node, of those that were there when watching began. */
  private interface Watcher {
    void on(Path node, ExtentId extent) throws IOException, InterruptedException;
  }

  @BeforeEach
  void fill() throws IOException {
    rig = Rig.real(directory, SHAPE, BLOCK, 9);
    put("a", 3 * GROUP);
  }

  private void put(String name, int size) throws IOException {
    byte[] bytes = Noise.bytes(size, size);
    rig.put(name, bytes);
    objects.put(name, bytes);
  }

  private void unmount(int node) throws IOException {
    Files.move(rig.path(node), directory.resolve("away" + node));
    Files.createDirectory(rig.path(node));
  }

  private void mount(int node) throws IOException {
    Files.move(
        directory.resolve("away" + node), rig.path(node), StandardCopyOption.REPLACE_EXISTING);
  }

  private void assertWhole() throws IOException {
    Invariants.assertHolds(rig, objects);
    Invariants.assertSound(rig);
  }

  private Rig watched(Executor executor, Watcher watcher) throws IOException {
    Map<List<Object>, ExtentId> extents = new HashMap<>();
    rig.groups().stream()
        .flatMap(entry -> entry.group().blocks().values().stream())
        .flatMap(block -> block.extents().stream())
        .forEach(
            extent ->
                extents.put(
                    List.of(
                        extent.path(),
                        extent.location().offset(),
                        (long) extent.location().bytes()),
                    extent.id()));
    Environment real = Rig.realWorld();
    Function<Path, Node> nodes =
        path ->
            (Node)
                Proxy.newProxyInstance(
                    getClass().getClassLoader(),
                    new Class<?>[] {Node.class},
                    (proxy, method, args) -> {
                      if (method.getName().equals("open") && extents.containsKey(List.of(args))) {
                        watcher.on(path, extents.get(List.of(args)));
                      }
                      try {
                        return method.invoke(new DirectoryNode(path), args);
                      } catch (InvocationTargetException e) {
                        throw e.getCause();
                      }
                    });
    return new Rig(
        rig.engine.directory().path(),
        new Environment(
            nodes,
            real.clock(),
            real.random(),
            executor,
            real.kernel(),
            real.lockWait(),
            real.warnings(),
            real.meter(),
            new ReadAhead(),
            real.tuning(),
            real.leases(),
            real.vault()));
  }

  @Test
  void anEmptyMountPointIsOfflineAndNeverWritten() throws IOException {
    unmount(4);
    put("b", GROUP);
    assertThat(rig.repair().health()).isEqualTo(Health.DEGRADED);
    assertThat(rig.path(4)).isEmptyDirectory();
    mount(4);
    assertThat(rig.status().lostBlocks()).isEqualTo(4);
    assertThat(rig.repair().byXor()).isEqualTo(4);
    assertWhole();
  }

  @Test
  void writingStopsBeforeARowLosesItsLastRedundancy() throws IOException {
    unmount(0);
    unmount(1);
    put("b", GROUP);
    objects.get("a")[9]++;
    rig.match("a", objects.get("a"), Strategy.AUTO);
    unmount(2);
    assertThatThrownBy(() -> put("c", GROUP))
        .isInstanceOf(StoreException.Refused.class)
        .hasMessageContaining("no redundancy")
        .hasMessageContaining("[0, 1, 2]");
    assertThatThrownBy(() -> rig.update("a", 0, new byte[1], Strategy.AUTO))
        .isInstanceOf(StoreException.Refused.class);
    Invariants.assertHolds(rig, objects);
    unmount(3);
    unmount(4);
    assertThatThrownBy(() -> rig.move("a", "z")).hasMessageContaining("only 4 of 9 nodes");
  }

  @Test
  void aNodeThatReturnsWithOldContentHasOnlyItsStaleBlocksRebuilt() throws IOException {
    Trees.copy(rig.path(0), directory.resolve("backup"));
    objects.get("a")[9]++;
    rig.match("a", objects.get("a"), Strategy.AUTO);
    long patched =
        rig.groups().get(0).group().blocks().values().stream()
            .filter(block -> block.node() == 0 && block.extents().size() > 1)
            .count();
    Trees.copy(directory.resolve("backup"), rig.path(0));
    Invariants.assertHolds(rig, objects);
    rig.repair();
    assertThat(rig.lastIo.bytesWritten()).isPositive().isEqualTo(patched * BLOCK);
    assertWhole();
  }

  @Test
  void swappedMountsAreKnownByLabelAndAForeignDiskIsUntouched() throws IOException {
    Files.move(rig.path(1), directory.resolve("swap"));
    Files.move(rig.path(2), rig.path(1));
    Files.move(directory.resolve("swap"), rig.path(2));
    put("b", GROUP);
    assertWhole();
    Rig other = Rig.real(directory.resolve("other"), SHAPE, BLOCK, 9);
    other.put("theirs", Noise.bytes(1, GROUP));
    Trees.copy(other.path(5), rig.path(5));
    List<Path> before = Trees.files(rig.path(5));
    put("c", GROUP);
    rig.repair();
    rig.compact();
    assertThatThrownBy(() -> rig.replace(5)).hasMessageContaining("another store");
    assertThat(Trees.files(rig.path(5))).isEqualTo(before);
    Invariants.assertHolds(rig, objects);
  }

  @Test
  void aReplacedDiskThatTurnsUpAgainIsNotTheNode() throws IOException {
    unmount(3);
    rig.replace(3);
    Trees.copy(directory.resolve("away3"), rig.path(3));
    assertThat(rig.status().nodes().get(3).state()).isEqualTo("offline");
  }

  @Test
  void aDamagedLabelCostsNoBlocks() throws IOException {
    Trees.flipBit(rig.path(3).resolve("label"), 30);
    assertThat(rig.status().nodes().get(3).problem()).contains("label is damaged");
    rig.replace(3);
    assertThat(rig.repair().byXor()).isZero();
    assertWhole();
  }

  @Test
  void addingRebalancingAndDrainingKeepThePlacementRule() throws IOException {
    put("b", 20 * GROUP);
    assertThatThrownBy(() -> rig.drain(0)).hasMessageContaining("needs 9 nodes");
    for (int node = 9; node < 12; node++) {
      rig.add(node);
    }
    assertThat(rig.rebalance().blocksMoved()).isPositive();
    LongSummaryStatistics blocks =
        rig.status().nodes().stream().mapToLong(Status.NodeInfo::blocks).summaryStatistics();
    assertThat(blocks.getMax() - blocks.getMin()).isLessThanOrEqualTo(4);
    assertWhole();
    rig.drain(0);
    Trees.delete(rig.path(0));
    assertThat(rig.status().health()).isEqualTo(Health.HEALTHY);
    assertThat(rig.status().nodeFailuresTolerated()).isEqualTo(4);
    assertWhole();
  }

  @Test
  void newGroupsSpreadOverAllNodesAndRepairUsesASpare() throws IOException {
    rig.add(9);
    rig.add(10);
    put("b", 20 * GROUP);
    assertThat(rig.status().nodes()).allMatch(node -> node.blocks() > 20);
    unmount(2);
    assertThat(rig.repair().lostBlocks()).isZero();
    assertThat(rig.status().nodeFailuresTolerated()).isEqualTo(4);
    assertWhole();
  }

  @Test
  void aNodeThatDiesWhileDrainingIsDrainedFromParity() throws IOException {
    rig.add(9);
    AtomicInteger opened = new AtomicInteger();
    watched(
            Runnable::run,
            (node, extent) -> {
              if (node.equals(rig.path(0)) && opened.incrementAndGet() == 6) {
                Trees.delete(node);
              }
            })
        .drain(0);
    assertThat(rig.path(0)).doesNotExist();
    assertThat(rig.status().nodes()).hasSize(9).noneMatch(node -> node.id() == 0);
    assertWhole();
  }

  /** Nothing gives up on a read, so none can finish late into a buffer that is in use again. */
  @Test
  void aSlowHelperIsWaitedForAndPollutesNoOtherRepair() throws IOException {
    for (int group = 0; group < 3; group++) {
      rig.lose(group, 0, 0);
    }
    CountDownLatch othersUnderWay = new CountDownLatch(1);
    Repair.Result result =
        watched(
                Rig.realWorld().executor(),
                (node, extent) -> {
                  if (extent.path().contains("g1-r3")) {
                    othersUnderWay.countDown();
                  } else if (extent.path().contains("g0-r3")) {
                    assertThat(othersUnderWay.await(1, TimeUnit.MINUTES)).isTrue();
                  }
                })
            .repair();
    assertThat(result.byXor()).isEqualTo(3);
    assertThat(result.byReedSolomon()).isZero();
    assertWhole();
  }

  @Test
  void theMostEndangeredGroupIsRepairedFirst() throws IOException {
    int[] losses = {1, 3, 2};
    for (int group = 0; group < 3; group++) {
      for (int row = 0; row < 4; row++) {
        for (int node = 0; node < losses[group]; node++) {
          rig.lose(group, row, Math.floorMod(node - row, 9));
        }
      }
    }
    Set<Long> order = new LinkedHashSet<>();
    watched(Runnable::run, (node, extent) -> order.add(extent.group())).repair();
    assertThat(order).containsExactly(1L, 2L, 0L);
  }

  @Test
  void compactRepacksNothingWhileNewGroupsWouldLackBlocks() throws IOException {
    rig.truncate("a", GROUP + 10);
    unmount(1);
    assertThat(rig.compact().groupsRepacked()).isZero();
    mount(1);
    assertThat(rig.compact().groupsRepacked()).isPositive();
  }

  @Test
  void aCopiedStoreDirectoryLeavesTheOriginalsNodesAlone(@TempDir Path root) throws IOException {
    Rig original = Rig.real(root.resolve("A"), new Shape(3, 2, 1), 8192, 3);
    original.put("f", new byte[] {1});
    Trees.copy(root.resolve("A"), root.resolve("B"));
    Rig copy = new Rig(root.resolve("B/store"), Rig.realWorld());
    assertThatThrownBy(() -> copy.remove("f"))
        .hasMessageContainingAll("is a copy of", "coreraid recover");
    Recover.run(copy.engine, List.of(copy.path(0), copy.path(1), copy.path(2)), false);
    copy.remove("f");
    assertThat(original.get("f")).containsExactly(1);
    assertThat(copy.contents()).isEmpty();
  }
}
