package io.coreraid.hdfs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.group.GroupWire;
import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.client.internal.access.Certificates;
import io.coreraid.client.internal.api.ObjectApi;
import io.coreraid.client.internal.backend.LocalBackend;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.foreign.ForeignReplicas;
import io.coreraid.hdfs.internal.remote.CallHeader;
import io.coreraid.hdfs.internal.remote.Channel;
import io.coreraid.hdfs.internal.remote.Peer;
import io.coreraid.hdfs.internal.remote.PluginTls;
import io.coreraid.service.internal.access.StoreCa;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.objects.Inspect;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.LengthFunction;
import io.coreraid.testing.MiniCluster;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Trees;
import io.coreraid.update.internal.Strategy;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.lang.reflect.Field;
import java.net.Socket;
import java.net.SocketException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.Function;
import java.util.stream.IntStream;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLException;
import org.apache.hadoop.hdfs.server.datanode.DataNode;
import org.apache.hadoop.util.ServicePlugin;
import org.junit.jupiter.api.Test;

/** The work that is done on the DataNodes, and what it saves. */
class PluginTest extends OnCluster {
  private static final int MIB = 1 << 20;

  private String run(String function, String name, byte[] argument) throws IOException {
    ObjectApi.RunFunction task =
        new ObjectApi.RunFunction(Rig.BUCKET, name, function, HexFormat.of().formatHex(argument));
    return new LocalBackend(rig.engine).run(task, false, Progress.NONE).result().result();
  }

  /** Rots the block's replica, and records the damage as a read that met it would. */
  private void loseBlock(int row, int column) throws IOException {
    Block block = rig.groups().get(0).group().block(new Cell(row, column));
    rot(block);
    rig.recordDamage(block.extents().get(0));
  }

  private void rot(Block block) throws IOException {
    Extent base = block.extents().get(0);
    String path =
        "/coreraid/epoch-" + cluster.hdfs().epoch() + "/nodes/" + block.node() + "/" + base.path();
    var located =
        cluster
            .dfs
            .getFileSystem()
            .getClient()
            .getLocatedBlocks(path, base.location().offset(), 1)
            .get(0);
    Trees.flipBit(cluster.dfs.getAllBlockFiles(located.getBlock())[0].toPath(), 9000);
  }

  @Test
  void blocksStayOffTheRaidNodeAndAnUpdateMovesHalfAsMuch() throws Exception {
    cluster = MiniCluster.get();
    Map<Boolean, List<Traffic>> traffic = new HashMap<>();
    for (boolean plugins : new boolean[] {false, true}) {
      // A store for each, since two updates leave enough dead space for a container to be copied.
      rig =
          cluster.newStore(directory.resolve("store-" + plugins), 4 * MIB, plugins, warnings::add);
      warnings.clear();
      put("a", 72 * MIB);
      loseBlock(1, 2);
      traffic.put(
          plugins,
          List.of(
              Traffic.of(() -> assertThat(rig.repair().byXor()).isOne()),
              Traffic.of(() -> assertThat(rig.scrub().bytesRead()).isEqualTo(144 * MIB)),
              Traffic.of(() -> update("a", 4 * MIB, 4 * MIB))));
      assertThat(List.of(rig.lastIo.bytesRead(), rig.lastIo.bytesWritten()))
          .containsOnly(32L * MIB);
      assertThat(warnings).isEmpty();
    }
    System.out.println(
        "Socket bytes of a repair, a scrub and an update, without and with plugins: " + traffic);
    assertThat(traffic.get(false).get(0).raidNode()).isGreaterThan(16 * MIB);
    assertThat(traffic.get(false).get(1).raidNode()).isGreaterThan(144 * MIB);
    assertThat(traffic.get(true).get(0).raidNode()).isLessThan(MIB / 8);
    assertThat(traffic.get(true).get(0).plugins()).isBetween(12L * MIB, 13L * MIB);
    assertThat(traffic.get(true).get(1).raidNode() + traffic.get(true).get(1).plugins())
        .isLessThan(MIB / 2);
    Traffic update = traffic.get(true).get(2);
    assertThat(
            (double) (update.raidNode() + update.plugins()) / traffic.get(false).get(2).raidNode())
        .isBetween(0.45, 0.55);
    Invariants.assertHolds(rig, model);
    cluster.usePlugins(rig, false);
    assertThat(rig.scrub().health()).isEqualTo(Health.HEALTHY);
  }

  @Test
  void aScrubOnTheDataNodesFindsRotAndWrongParity() throws Exception {
    newStore(BLOCK, true);
    put("a", GROUP - 5000);
    for (Cell cell : List.of(new Cell(0, 7), new Cell(3, 2), new Cell(3, 8))) {
      rig.change(
          transaction -> {
            GroupEntry entry = rig.groups().get(0);
            ByteArrayOutputStream right = new ByteArrayOutputStream();
            Inspect.block(transaction.snapshot(), entry.id(), cell, right);
            byte[] wrong = right.toByteArray();
            wrong[wrong.length - 1] ^= 1;
            Range whole = new Range(0, wrong.length);
            int[] table = new int[Checksums.chunks(wrong.length)];
            Checksums.fillTable(table, whole, ByteBuffer.wrap(wrong));
            NewExtents.Writer writer =
                transaction.extents().create(entry.home(cell), entry.id(), cell, List.of(whole));
            writer.write(ByteBuffer.wrap(wrong), wrong.length);
            Block block =
                new Block(
                    entry.home(cell),
                    wrong.length,
                    Checksums.ofBlock(table, wrong.length),
                    List.of(writer.finish(table)));
            transaction
                .catalog()
                .putGroup(entry.withGroup(entry.group().with(Map.of(cell, block))));
            transaction.commit();
            return true;
          });
      assertThat(Traffic.of(() -> assertThat(rig.scrub().wrongParity()).isOne()).raidNode())
          .isLessThan(GROUP / 3);
      rig.repair();
    }
    rot(rig.groups().get(0).group().block(new Cell(1, 1)));
    assertThat(rig.scrub().damagedBlocks()).isOne();
    assertThat(rig.repair().byXor()).isOne();
    assertThat(warnings).noneMatch(warning -> warning.contains("plugin"));
    assertWhole();
  }

  @Test
  void whenPluginsDieOrRefuseTheRaidNodeDoesTheWork() throws Exception {
    newStore(BLOCK, true);
    put("a", GROUP);
    DataNode dataNode = cluster.dataNode(rig, ring().get(7));
    Field plugins = DataNode.class.getDeclaredField("plugins");
    plugins.setAccessible(true);
    ServicePlugin plugin = (ServicePlugin) ((List<?>) plugins.get(dataNode)).get(0);
    plugin.stop();
    try {
      update("a", 10, 50_000);
      loseBlock(0, 7);
      assertThat(rig.repair().byXor()).isOne();
      assertThat(rig.scrub().health()).isEqualTo(Health.HEALTHY);
      assertThat(warnings).isNotEmpty().allMatch(warning -> warning.contains("plugin here"));
    } finally {
      plugin.start(dataNode);
    }
    new StoreCa(rig.engine.directory()).issueForPlugins();
    warnings.clear();
    update("a", 70_000, 40_000);
    assertThat(warnings)
        .as("with another store's key")
        .anyMatch(warning -> warning.contains("plugin here"));
    assertWhole();
  }

  @Test
  void aPluginObeysOnlyItsStoresKeyAndStaysWithinTheStore() throws Exception {
    newStore(BLOCK, true);
    put("a", GROUP);
    Peer peer =
        rig.query(snapshot -> ForeignReplicas.of(snapshot.nodes()).plugins().peer(ring().get(0)))
            .orElseThrow();
    WireWriter group = GroupWire.write(new WireWriter(), rig.groups().get(0).group());
    long store = rig.query(snapshot -> snapshot.catalog().settings().store());
    String epoch = cluster.hdfs().epoch();
    Function<CallHeader, Throwable> outcome =
        header ->
            catchThrowable(
                () -> {
                  try (Channel plugin = header.open(new PluginTls(cluster.pluginKey()))) {
                    plugin.send(group);
                    plugin.receive();
                  }
                });
    assertThat(outcome.apply(new CallHeader("verify", peer, epoch, store, BLOCK))).isNull();
    assertThat(outcome.apply(new CallHeader("verify", peer, epoch + "/../..", store, BLOCK)))
        .hasMessageContaining("not an epoch");
    assertThat(outcome.apply(new CallHeader("format", peer, epoch, store, BLOCK)))
        .isInstanceOf(IOException.class);
    assertThat(
            outcome.apply(
                new CallHeader(
                    "verify",
                    new Peer(0, "other", peer.ip(), peer.port(), peer.tier()),
                    epoch,
                    store,
                    BLOCK)))
        .isInstanceOf(IOException.class);
    SSLContext anonymous =
        Certificates.trusting(
            Certificates.read(new StoreCa(new StoreDirectory(cluster.home)).certificateFile()));
    try (Socket socket = anonymous.getSocketFactory().createSocket(peer.ip(), peer.port())) {
      assertThatThrownBy(() -> socket.getInputStream().read())
          .isInstanceOfAny(SSLException.class, SocketException.class);
    }
  }

  @Test
  void functionsRunWhereTheBlocksLieAcrossEdgesPatchesAndALostNode() throws Exception {
    newStore(BLOCK, true);
    byte[] bytes = new byte[GROUP + 200_000];
    Random random = new Random(1);
    IntStream.range(0, bytes.length).forEach(i -> bytes[i] = (byte) random.nextInt(2));
    rig.put("a", bytes);
    Arrays.fill(bytes, BLOCK - 50, BLOCK + 50, (byte) 1);
    rig.update("a", BLOCK - 50, Arrays.copyOfRange(bytes, BLOCK - 50, BLOCK + 50), Strategy.AUTO);
    rig.truncate("a", bytes.length + 1001);
    byte[] all = Arrays.copyOf(bytes, bytes.length + 1001);
    assertThat(run("length", "a", new byte[1]))
        .as("when it fails in the DataNodes")
        .isEqualTo("" + all.length);
    cluster.stop(rig, List.of(ring().get(1)));
    for (byte[] pattern :
        List.of(
            new byte[] {1},
            new byte[] {0, 1, 0, 1},
            new byte[5],
            Arrays.copyOfRange(all, BLOCK - 45, BLOCK + 45),
            Arrays.copyOfRange(all, GROUP - 2000, GROUP + 2000))) {
      long expected =
          IntStream.rangeClosed(0, all.length - pattern.length)
              .filter(at -> Arrays.equals(all, at, at + pattern.length, pattern, 0, pattern.length))
              .count();
      assertThat(run("count", "a", pattern)).isEqualTo("" + expected).isNotEqualTo("0");
    }
    LengthFunction.THREADS.clear();
    rig.truncate("a", bytes.length);
    assertThat(run("length", "a", new byte[0])).isEqualTo("" + bytes.length);
    assertThat(LengthFunction.THREADS).containsExactly("coreraid-plugin");
    assertThatThrownBy(() -> run("count", "a", new byte[0]))
        .isInstanceOf(StoreException.Invalid.class);
    assertThatThrownBy(() -> run("absent", "a", new byte[0]))
        .hasMessageContaining("[count, length]");
  }
}
