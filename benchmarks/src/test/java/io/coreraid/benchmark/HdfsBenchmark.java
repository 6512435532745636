package io.coreraid.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.blocks.internal.node.Node;
import io.coreraid.hdfs.internal.provider.HdfsInit;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.files.LocalTree;
import io.coreraid.store.internal.health.Health;
import io.coreraid.testing.MiniCluster;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Served;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.hadoop.fs.Options;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.hdfs.protocol.DatanodeID;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Bytes moved beside HDFS's own RS-6-3 on the same cluster, by the DataNodes' own counters. */
class HdfsBenchmark {
  private static final int MIB = 1 << 20;
  private static final int SIZE = 384 * MIB;

  @TempDir java.nio.file.Path directory;
  private MiniCluster cluster;
  private DistributedFileSystem fs;

  private record Moved(long read, long written) {}

  private Moved moved(Callable<?> work) throws Exception {
    long read = cluster.metric("bytesRead");
    long written = cluster.metric("bytesWritten");
    work.call();
    // A DataNode counts a transfer just after its client has seen the end of it.
    Served.eventually().during(Duration.ofSeconds(1)).until(() -> true);
    return new Moved(cluster.metric("bytesRead") - read, cluster.metric("bytesWritten") - written);
  }

  @Test
  void rebuildsADataNodeAndChanges4KiB() throws Exception {
    cluster = MiniCluster.get();
    fs = cluster.dfs.getFileSystem();
    // Plugins read their own disks directly, which these counters would not see.
    Rig rig =
        cluster.newStore(
            directory.resolve("store"), HdfsInit.DEFAULT_BLOCK_BYTES, false, warning -> {});
    java.nio.file.Path local = directory.resolve("file");
    try (OutputStream out = Files.newOutputStream(local)) {
      for (int i = 0; i < SIZE / MIB; i++) {
        out.write(Noise.bytes(i, MIB));
      }
    }
    Path theirs = new Path("/rs/file");
    fs.mkdirs(theirs.getParent());
    fs.setErasureCodingPolicy(theirs.getParent(), "RS-6-3-1024k");
    fs.copyFromLocalFile(new Path(local.toUri()), theirs);
    // Three such files fill a group. One alone would be a single row under its own copy.
    for (String name : List.of("a", "b", "c")) {
      rig.change(
          transaction ->
              Import.run(
                  transaction, Rig.BUCKET, new LocalTree(List.of(local), name), Progress.NONE));
    }
    System.out.printf(
        "space: ours %.2f times the data, HDFS's %.2f%n",
        (double) rig.status().storedBytes() / (3L * SIZE),
        (double) fs.getContentSummary(theirs).getSpaceConsumed() / SIZE);

    Moved update = moved(() -> rig.update("a", 100 * MIB, new byte[4096], Strategy.AUTO));
    Moved rewrite = moved(() -> rewrite(theirs));
    double fewer = (double) (rewrite.read + rewrite.written) / (update.read + update.written);
    System.out.printf(
        "4 KiB change: ours %s, HDFS's %s: %.0f times fewer%n", update, rewrite, fewer);

    double ratio = rebuild(rig, theirs);
    assertThat(fewer).isGreaterThan(100);
    assertThat(ratio).isLessThan(0.55);
    assertThat(rig.scrub().health()).isEqualTo(Health.HEALTHY);
  }

  private double rebuild(Rig rig, Path theirs) throws Exception {
    Set<String> holders =
        Stream.of(fs.getClient().getLocatedBlocks(theirs.toString(), 0).get(0).getLocations())
            .map(DatanodeInfo::getDatanodeUuid)
            .collect(Collectors.toSet());
    Map<Integer, Node> nodes = rig.query(snapshot -> snapshot.nodes().online());
    int victim =
        rig.groups().get(0).ring().stream()
            .filter(node -> holders.contains(nodes.get(node).identity()))
            .findAny()
            .orElseThrow();
    DatanodeID id = cluster.dataNode(rig, victim).getDatanodeId();
    cluster.stop(rig, List.of(victim));
    Moved ours = moved(rig::repair);
    long rebuilt = rig.lastIo.bytesWritten();
    Moved hdfs =
        moved(
            () -> {
              cluster.dfs.setDataNodeDead(id);
              Served.eventually()
                  .until(() -> cluster.metric("ecReconstructionBytesWritten") >= SIZE / 6);
              return true;
            });
    double oursPerByte = (double) ours.read / rebuilt;
    double theirsPerByte = (double) hdfs.read / cluster.metric("ecReconstructionBytesWritten");
    System.out.printf(
        "rebuild, read for each byte: ours %.2f (%d rebuilt), HDFS's %.2f: %.3f%n",
        oursPerByte, rebuilt, theirsPerByte, oursPerByte / theirsPerByte);
    return oursPerByte / theirsPerByte;
  }

  private boolean rewrite(Path file) throws IOException {
    Path copy = file.suffix(".new");
    try (InputStream in = fs.open(file);
        OutputStream out = fs.create(copy)) {
      for (int i = 0; i < SIZE / MIB; i++) {
        byte[] bytes = in.readNBytes(MIB);
        Arrays.fill(bytes, 0, i == 100 ? 4096 : 0, (byte) 0);
        out.write(bytes);
      }
    }
    fs.rename(copy, file, Options.Rename.OVERWRITE);
    return true;
  }
}
