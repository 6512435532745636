package io.coreraid.hdfs;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.codec.model.Shape;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.MiniCluster;
import io.coreraid.testing.Noise;
import java.io.IOException;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.apache.hadoop.fs.StorageType;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Clusters with more than one type of storage. */
@Tag("clusters")
class TieredClusterTest extends OnProtectedFiles {
  /** Each word gives a DataNode's storage, by its first letters. */
  private void start(String dataNodes, boolean plugins) throws Exception {
    StorageType[][] types =
        Stream.of(dataNodes.split(" "))
            .map(
                word ->
                    word.chars()
                        .mapToObj(letter -> letter == 'A' ? StorageType.ARCHIVE : StorageType.DISK)
                        .toArray(StorageType[]::new))
            .toArray(StorageType[][]::new);
    start(
        new MiniCluster(
            types.length,
            Map.of(),
            plain -> plain.storagesPerDatanode(types[0].length).storageTypes(types)),
        plugins);
  }

  @Override
  @AfterEach
  void deleteFiles() throws IOException {
    cluster.close();
  }

  private Set<StorageType> storageUnder(String directory) throws IOException {
    Set<StorageType> types = new HashSet<>();
    for (var files = fs.listFiles(at(directory), true); files.hasNext(); ) {
      blocks(files.next().getPath().toUri().getPath())
          .forEach(block -> types.addAll(List.of(block.getStorageTypes())));
    }
    return types;
  }

  private Set<StorageType> storageOfExtents() throws IOException {
    return storageUnder("/coreraid/epoch-" + cluster.hdfs().epoch() + "/nodes");
  }

  private void assertColdAtTheRatioOf(Shape shape) throws IOException {
    assertProtected();
    assertThat(rig.groups()).allMatch(entry -> entry.group().shape().equals(shape));
    long bytes = model.values().stream().mapToLong(file -> file.length).sum();
    assertThat(fs.getContentSummary(at("/data")).getSpaceConsumed() + rig.status().storedBytes())
        .isEqualTo(Math.round(shape.spaceRatio() * bytes));
    assertThat(storageUnder("/data")).containsExactly(StorageType.ARCHIVE);
    assertThat(storageOfExtents()).containsExactly(StorageType.ARCHIVE);
  }

  @Test
  void withAFewArchiveNodesObjectsAvoidThemAndColdFilesGetACodeThatFits() throws Exception {
    start("D D D D D D D D D D A A A", false);
    rig.put("a", Noise.bytes(1, 3 * GROUP));
    assertThat(storageOfExtents()).containsExactly(StorageType.DISK);
    assertThat(rig.rebalance().blocksMoved()).isLessThan(12);
    assertThat(storageOfExtents()).containsExactly(StorageType.DISK);
    rig.remove("a");

    fs.mkdirs(at("/data"));
    fs.setStoragePolicy(at("/data"), "COLD");
    write("/data/a", 8 * PIECE);
    assertThat(cli.ok("raid", "/data", "--code", "9,6,3", "--why").out())
        .contains("too few DataNodes");
    assertThat(replication("/data/a")).isEqualTo(3);
    cli.ok("raid", "/data");
    assertColdAtTheRatioOf(new Shape(3, 2, 2));
  }

  @Test
  void aClusterOfArchiveNodesTakesObjectsAndColdFiles() throws Exception {
    start("A A A A A A A A A A", true);
    byte[] bytes = Noise.bytes(1, GROUP + 5000);
    rig.put("a", bytes);
    Invariants.assertHolds(rig, Map.of("a", bytes));
    rig.remove("a");

    fs.mkdirs(at("/data"));
    fs.setStoragePolicy(at("/data"), "COLD");
    write("/data/a", 3 * ROW);
    cli.ok("raid", "/data");
    assertColdAtTheRatioOf(new Shape(9, 6, 3));

    lose("/data/a", 4);
    cli.ok("repair");
    assertReads(client());
    assertThat(storageUnder("/data")).containsExactly(StorageType.ARCHIVE);
  }

  @Test
  void whereDataNodesHaveBothAFileAndItsParityFollowItsPolicy() throws Exception {
    start("DA DA DA DA DA DA DA DA DA DA", true);
    write("/data/a", 3 * ROW);
    cli.ok("raid", "/data");
    assertThat(storageOfExtents()).containsExactly(StorageType.DISK);

    // No Mover runs, so all the replicas are on the wrong tier.
    write("/data/b", 3 * ROW);
    fs.setStoragePolicy(at("/data"), "COLD");
    cli.ok("repair");
    cli.ok("raid", "/data");
    assertColdAtTheRatioOf(new Shape(9, 6, 3));
    assertThat(rig.status().nodes())
        .hasSize(20)
        .filteredOn(node -> node.path().endsWith("/ARCHIVE"))
        .hasSize(10);
  }
}
