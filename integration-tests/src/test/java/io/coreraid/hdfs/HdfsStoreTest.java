package io.coreraid.hdfs;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.provider.HdfsProvider;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.membership.NodeAdmin;
import io.coreraid.store.internal.objects.Put;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.store.internal.setup.Recover;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Launcher;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Served;
import io.coreraid.testing.Trees;
import io.coreraid.update.internal.Content;
import io.coreraid.update.internal.Strategy;
import java.io.ByteArrayInputStream;
import java.io.File;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipInputStream;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.StorageType;
import org.apache.hadoop.hdfs.DFSTestUtil;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.hdfs.protocol.proto.DataTransferProtos;
import org.apache.hadoop.hdfs.server.datanode.DataNode;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A store whose nodes are DataNodes. */
class HdfsStoreTest extends OnCluster {
  private LocatedBlock blockOf(int row, int column) throws IOException {
    Block block = rig.groups().get(0).group().block(new Cell(row, column));
    String path =
        "/coreraid/epoch-"
            + cluster.hdfs().epoch()
            + "/nodes/"
            + block.node()
            + "/"
            + block.extents().get(0).path();
    assertThat(
            cluster
                .dfs
                .getFileSystem()
                .getFileStatus(new org.apache.hadoop.fs.Path(path))
                .getReplication())
        .isOne();
    return cluster
        .dfs
        .getFileSystem()
        .getClient()
        .getLocatedBlocks(path, block.extents().get(0).location().offset(), 1)
        .get(0);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void everyOperationWorksAsOnDirectories(boolean plugins) throws Exception {
    newStore(BLOCK, plugins);
    put("large", GROUP + 100_001);
    put("small", 5000);
    put("gone", 300_000);
    Random random = new Random(1);
    for (int round = 0; round < 12; round++) {
      update(
          "large",
          random.nextInt(GROUP + 30_000),
          1 + random.nextInt(round % 3 == 0 ? 70_000 : 50));
    }
    update("small", 4990, 10);
    assertThat(warnings).isEmpty();
    rig.update("small", 5000, new byte[77], Strategy.AUTO);
    rig.truncate("large", GROUP + 5);
    rig.remove("gone");
    rig.move("small", "moved");
    model.put("moved", Arrays.copyOf(model.remove("small"), 5077));
    model.put("large", Arrays.copyOf(model.get("large"), GROUP + 5));
    model.remove("gone");
    assertWhole();
    rig.compact();
    String address = rig.status().nodes().get(3).path();
    rig.drain(3);
    assertThat(rig.scrub().health()).isEqualTo(Health.HEALTHY);

    assertThat(rig.change(transaction -> NodeAdmin.add(transaction, address)).path())
        .isEqualTo(address);
    rig.rebalance();
    assertWhole();
  }

  @Test
  void aRowIsOnNineDataNodesThreeToARackAndSurvivesWhatStatusSays() throws Exception {
    newStore(BLOCK, false);
    put("a", 2 * GROUP);
    List<DatanodeInfo> row = new ArrayList<>();
    for (int column = 0; column < 9; column++) {
      row.add(blockOf(0, column).getLocations()[0]);
    }
    assertThat(row).doesNotHaveDuplicates();
    assertThat(
            row.stream()
                .collect(
                    Collectors.groupingBy(DatanodeInfo::getNetworkLocation, Collectors.counting()))
                .values())
        .containsExactly(3L, 3L, 3L);
    assertThat(rig.status().nodeFailuresTolerated()).isEqualTo(4);
    cluster.stop(rig, ring().subList(0, 4));
    Invariants.assertHolds(rig, model);
    assertThat(rig.status().nodeFailuresTolerated()).isZero();

    Rig elsewhere = new Rig(directory.resolve("elsewhere"), rig.engine.environment());
    recover(elsewhere, cluster.uri);
    Invariants.assertHolds(elsewhere, model);
    cluster.restartAll();
    Served.eventually()
        .alias("being away is no damage")
        .until(() -> elsewhere.status().health() == Health.HEALTHY);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aDataNodeThatDiesInAnUpdateLeavesTheOldOrTheNewAndIsRepaired(boolean plugins)
      throws Exception {
    newStore(1 << 20, plugins);
    put("a", 18 << 20);
    int victim = ring().get(7);
    DataNode dying = cluster.dataNode(rig, victim);
    byte[] updated = model.get("a").clone();
    Arrays.fill(updated, 0, 1 << 20, (byte) 7);
    AtomicBoolean alive = new AtomicBoolean(true);
    Content patch =
        new Content() {
          @Override
          public long size() {
            return 1 << 20;
          }

          @Override
          public void read(long position, ByteBuffer into) {
            if (position > 0 && alive.getAndSet(false)) {
              cluster.stop(dying);
            }
            IntStream.range(0, into.limit()).forEach(at -> into.put(at, (byte) 7));
          }
        };
    Throwable failure =
        catchThrowable(
            () ->
                rig.change(
                    transaction ->
                        new Update(transaction, Rig.BUCKET, "a", Strategy.AUTO, Progress.NONE)
                            .write(0, patch)));
    assertThat(alive).isFalse();
    if (failure == null) {
      model.put("a", updated);
    } else {
      assertThat(failure).isInstanceOf(StoreException.DiskFailure.class);
    }
    Invariants.assertHolds(rig, model);
    Served.eventually().until(() -> rig.status().nodeFailuresTolerated() == 3);
    update("a", 5, 100);
    assertThat(rig.repair().byXor()).isEqualTo(4);
    assertThat(rig.status().nodeFailuresTolerated()).isEqualTo(4);
    assertThat(ring()).doesNotContain(victim);
    assertWhole();
  }

  @Test
  void aBlockThatTheBalancerMovedIsNoticedAndPutBack() throws Exception {
    newStore(BLOCK, true);
    put("a", GROUP);
    LocatedBlock moving = blockOf(0, 0);
    DatanodeInfo home = moving.getLocations()[0];
    DatanodeInfo neighbour = blockOf(0, 1).getLocations()[0];
    assertThat(
            DFSTestUtil.replaceBlock(
                moving.getBlock(),
                home,
                home,
                neighbour,
                StorageType.DEFAULT,
                DataTransferProtos.Status.SUCCESS))
        .isTrue();
    Served.eventually().until(() -> rig.status().misplacedBlocks() == 1);
    assertThat(rig.status().health()).isEqualTo(Health.DEGRADED);
    assertThat(rig.status().lostBlocks()).isZero();
    Invariants.assertHolds(rig, model);
    rig.repair();
    assertThat(List.<DatanodeInfo>of(blockOf(0, 0).getLocations())).containsExactly(home);
    assertThat(rig.status().health()).isEqualTo(Health.HEALTHY);
    assertWhole();
  }

  @Test
  void theServiceMovesBlocksOffDataNodesThatAreDecommissionedOrDie() throws Exception {
    newStore(BLOCK, true);
    put("a", GROUP);
    List<Integer> ring = ring();
    var manager = cluster.dfs.getNamesystem().getBlockManager().getDatanodeManager();
    var leaving = manager.getDatanode(cluster.dataNode(rig, ring.get(0)).getDatanodeUuid());
    try (Served served = new Served(rig, "check-interval = 200ms", "repair-delay = 100ms")) {
      cluster.inNameNode(() -> manager.getDatanodeAdminManager().startDecommission(leaving));
      cluster.stop(cluster.dataNode(rig, ring.get(1)));
      model.put("b", Noise.bytes(2, GROUP + 9));
      served.put("b", model.get("b"));
      Served.eventually()
          .until(
              () -> {
                assertThat(served.get("a")).isEqualTo(model.get("a"));
                return rig.groups().stream()
                    .noneMatch(group -> group.uses(ring.get(0)) || group.uses(ring.get(1)));
              });
      assertThat(served.caller.status().get("nodeFailuresTolerated").getAsInt()).isEqualTo(4);
    } finally {
      cluster.inNameNode(() -> manager.getDatanodeAdminManager().stopDecommission(leaving));
    }
    assertWhole();
  }

  @Test
  void aRaidNodeThatIsRecoveredElsewhereFencesOffTheOld() throws Exception {
    newStore(BLOCK, false);
    put("a", GROUP);
    Rig successor = new Rig(directory.resolve("successor"), rig.engine.environment());
    assertThatThrownBy(
            () ->
                rig.change(
                    transaction -> {
                      Put put = new Put(transaction, Rig.BUCKET);
                      put.add("a", new ByteArrayInputStream(new byte[0]), Progress.NONE);
                      recover(successor, cluster.uri);
                      put.commit();
                      return true;
                    }))
        .hasMessageContaining("taken the store over");
    assertThatThrownBy(rig::status).hasMessageContaining("taken over by another RaidNode");
    Invariants.assertHolds(successor, model);
    try (Served served = new Served(successor)) {
      model.put("b", Noise.bytes(1, 99));
      served.put("b", model.get("b"));
      Recover.run(rig.engine, List.of(), false);
      assertThat(served.caller.send("DELETE /default/a", new byte[0]).status()).isIn(500, 503);
      Served.eventually()
          .until(() -> served.caller.get("/default").error().equals("503 ServiceUnavailable"));
    }
    assertWhole();
  }

  @Test
  void theRealCommandsFindTheClusterInHadoopConfDir() throws Exception {
    newStore(BLOCK, false);
    Files.writeString(
        directory.resolve("core-site.xml"),
        "<configuration><property><name>fs.defaultFS</name><value>"
            + cluster.uri.replace("/coreraid", "")
            + "</value></property></configuration>");
    Files.writeString(directory.resolve("note"), "abababa");
    Launcher launcher = new Launcher(directory, Map.of("HADOOP_CONF_DIR", directory.toString()));
    assertThat(launcher.run("init", "--hdfs", "hdfs:///coreraid").err())
        .contains("already a store")
        .hasLineCount(1);
    assertThat(
            launcher
                .ok("init", "--hdfs", "hdfs:///by-command", "--json")
                .json()
                .get("blockSize")
                .getAsInt())
        .isEqualTo(64 << 20);
    assertThat(launcher.ok("encode", "note").err()).isEmpty();
    launcher.ok("recover", "--hdfs", "hdfs:///by-command", "--store", "second");
    assertThat(launcher.ok("run", "count", "note", "aba", "--store", "second").out())
        .isEqualTo("3\n");
  }

  /** The fixture is frozen. Its DataNodes were another cluster's, so every block is a stray. */
  @Test
  void aStoreOfFormat1OpensOnAnotherCluster() throws Exception {
    newStore(BLOCK, false);
    try (ZipInputStream zip =
        new ZipInputStream(getClass().getResourceAsStream("/format-1-hdfs.zip"))) {
      for (ZipEntry entry = zip.getNextEntry(); entry != null; entry = zip.getNextEntry()) {
        try (OutputStream out =
            cluster
                .dfs
                .getFileSystem()
                .create(new org.apache.hadoop.fs.Path("/frozen/" + entry.getName()))) {
          zip.transferTo(out);
        }
      }
    }
    Rig old = new Rig(directory.resolve("old"), rig.engine.environment());
    recover(old, cluster.uri.replace("/coreraid", "/frozen"));
    byte[] expected = "frozen ".repeat(3000).getBytes(UTF_8);
    expected[5000] = '!';
    Invariants.assertHolds(old, Map.of("a", expected));
    assertThat(old.status().lostBlocks()).isZero();
    cluster.dfs.getFileSystem().delete(new org.apache.hadoop.fs.Path("/frozen"), true);
  }

  @Test
  void recoveryGetsPastARottenReplicaAndFencesNobodyIfTheJournalIsLost() throws Exception {
    newStore(BLOCK, false);
    put("a", 5000);
    var fs = cluster.dfs.getFileSystem();
    String epoch = cluster.hdfs().epoch();
    FileStatus[] commits =
        fs.listStatus(new org.apache.hadoop.fs.Path("/coreraid/epoch-" + epoch + "/catalog/log"));
    File[] replicas =
        Stream.of(
                cluster.dfs.getAllBlockFiles(
                    DFSTestUtil.getFirstBlock(fs, commits[commits.length - 1].getPath())))
            .distinct()
            .toArray(File[]::new);
    assertThat(replicas).hasSize(5);
    for (int i = 1; i < replicas.length; i++) {
      Trees.flipBit(replicas[i].toPath(), replicas[i].length() - 100);
    }
    Rig second = new Rig(directory.resolve("second"), rig.engine.environment());
    recover(second, cluster.uri);
    Invariants.assertHolds(second, model);

    String current = cluster.hdfs().epoch();
    FileStatus[] later =
        fs.listStatus(new org.apache.hadoop.fs.Path("/coreraid/epoch-" + current + "/catalog/log"));
    for (File replica :
        Stream.of(
                cluster.dfs.getAllBlockFiles(
                    DFSTestUtil.getFirstBlock(fs, later[later.length - 1].getPath())))
            .distinct()
            .toList()) {
      // The last commit is short, and 100 bytes from the end is padding.
      Trees.flipBit(replica.toPath(), replica.length() - 60);
    }
    assertThatThrownBy(() -> recover(rig, cluster.uri)).isInstanceOf(StoreException.DataLoss.class);
    assertThat(cluster.hdfs().epoch()).isEqualTo(current);

    fs.delete(
        new org.apache.hadoop.fs.Path(
            "/coreraid/epoch-" + cluster.hdfs().epoch() + "/catalog/checkpoints"),
        true);
    assertThatThrownBy(() -> recover(rig, cluster.uri)).isInstanceOf(StoreException.DataLoss.class);
    assertThat(Recover.run(second.engine, List.of(), false).rebuilt()).isFalse();
    // The catalog that was kept writes the journal anew.
    assertThat(second.scrub().health()).isEqualTo(Health.HEALTHY);
    recover(rig, cluster.uri);
    assertWhole();
  }

  private static void recover(Rig into, String uri) throws IOException {
    Engine engine = into.engine;
    Recover.run(
        engine, HdfsProvider.at(uri, engine.directory(), engine.environment()), List.of(), false);
  }

  @Test
  void aNodeThatRefusesWritesIsWrittenAround() throws Exception {
    newStore(BLOCK, false);
    for (int node = 0; node < 2; node++) {
      cluster
          .dfs
          .getFileSystem()
          .setQuota(
              new org.apache.hadoop.fs.Path(
                  "/coreraid/epoch-" + cluster.hdfs().epoch() + "/nodes/" + node + "/containers"),
              1,
              Long.MAX_VALUE);
    }
    put("a", 4 * GROUP);

    assertThat(rig.groups()).noneMatch(entry -> entry.uses(0) || entry.uses(1));
    assertThat(rig.status().nodes().subList(0, 2)).anyMatch(node -> node.state().equals("failing"));
    assertThat(rig.status().lostBlocks()).isZero();
    Invariants.assertHolds(rig, model);
  }
}
