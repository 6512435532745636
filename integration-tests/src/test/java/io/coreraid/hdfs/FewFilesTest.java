package io.coreraid.hdfs;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.store.internal.engine.Reclaimer;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.MiniCluster;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Served;
import java.util.HashSet;
import java.util.Set;
import org.junit.jupiter.api.Test;

/** Each file of a store on HDFS costs the NameNode memory. */
class FewFilesTest extends OnCluster {
  @Test
  void theExtentsOfSeveralGroupsShareOneFileOnEachDataNode() throws Exception {
    newStore(BLOCK, false);
    put("a", 3 * GROUP);
    Set<NodeFile> files = new HashSet<>();
    rig.groups().forEach(entry -> files.addAll(entry.files()));
    assertThat(files).extracting(NodeFile::node).doesNotHaveDuplicates();
    assertWhole();
  }

  @Test
  void smallChangesMakeNoFilesAndLeaveTheLogAsFewBlocks() throws Exception {
    newStore(BLOCK, true);
    put("large", GROUP);
    long inodes = cluster.inodes();
    for (int i = 0; i < 3; i++) {
      put("command" + i, 4096);
      update("large", 70_000 * i, 4096);
    }
    assertThat(cluster.inodes()).isEqualTo(inodes);
    try (Served served = new Served(rig, Served.NO_UPKEEP)) {
      for (int i = 0; i < 20; i++) {
        model.put("served" + i, Noise.bytes(i, 4096));
        served.put("served" + i, model.get("served" + i));
      }
      assertThat(cluster.inodes()).isEqualTo(inodes);
      // Another process reads the log while it is open.
      Invariants.assertHolds(rig, model);
    }

    long blocks = cluster.dfs.getNamesystem().getBlocksTotal();
    rig.change(transaction -> transaction.reclaim(Reclaimer.Goal.THOROUGH));
    assertThat(rig.groups().stream().flatMap(entry -> entry.files().stream()))
        .noneMatch(file -> file.path().startsWith("log/"));
    assertThat(cluster.dfs.getNamesystem().getBlocksTotal() - blocks)
        .isLessThanOrEqualTo(MiniCluster.DATANODES + 2);
    assertWhole();
  }

  @Test
  void laterCommandsFillTheSameContainers() throws Exception {
    newStore(BLOCK, false);
    long inodes = cluster.inodes();
    for (int i = 0; i < 3; i++) {
      put("a" + i, GROUP);
    }
    assertThat(cluster.inodes() - inodes).isLessThanOrEqualTo(MiniCluster.DATANODES + 1);
    rig.remove("a1");
    model.remove("a1");
    rig.compact();
    assertWhole();
  }
}
