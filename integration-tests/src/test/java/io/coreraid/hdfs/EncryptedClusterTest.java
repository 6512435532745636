package io.coreraid.hdfs;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.cli.InProcess;
import io.coreraid.codec.model.Cell;
import io.coreraid.hadoop.RaidFileSystem;
import io.coreraid.hdfs.internal.provider.HdfsProvider;
import io.coreraid.store.internal.setup.Recover;
import io.coreraid.testing.MiniCluster;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Served;
import java.io.InputStream;
import java.util.List;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.LocatedFileStatus;
import org.apache.hadoop.fs.RemoteIterator;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/**
 * The key stays with the RaidNode, which does what plugins and clients would else do themselves.
 */
class EncryptedClusterTest extends OnProtectedFiles {
  @BeforeEach
  void store() throws Exception {
    cluster = MiniCluster.get();
    rig = cluster.newStore(directory.resolve("store"), BLOCK, true, true, warnings::add);
    warnings.clear();
    fs = cluster.dfs.getFileSystem();
    cli = new InProcess(directory.resolve("store"));
  }

  @Test
  void objectsAreUnreadableInHdfsAndWorkThroughTheRaidNode() throws Exception {
    byte[] text = "the secret is 42;".repeat(GROUP / 10).getBytes(UTF_8);
    model.put("payroll", text);
    rig.put("payroll", text);
    update("payroll", 5000, 100);
    rig.recordDamage(rig.groups().get(0).group().block(new Cell(0, 1)).extents().get(0));
    assertThat(rig.repair().byXor()).isOne();
    for (RemoteIterator<LocatedFileStatus> files = fs.listFiles(at("/coreraid"), true);
        files.hasNext(); ) {
      try (InputStream in = fs.open(files.next().getPath())) {
        assertThat(new String(in.readAllBytes(), ISO_8859_1))
            .doesNotContain("secret is", "payroll");
      }
    }

    rig = new Rig(directory.resolve("recovered"), Rig.realWorld());
    Recover.run(
        rig.engine,
        HdfsProvider.at(cluster.uri, rig.engine.directory(), rig.engine.environment()),
        List.of(),
        false);

    assertWhole();
    try (Served served = new Served(rig);
        FileSystem client = FileSystemTest.open(served)) {
      assertThat(FileSystemTest.read(client, "payroll")).isEqualTo(model.get("payroll"));
    }
    assertThat(warnings).isEmpty();
  }

  @Test
  void aProtectedFilesLostBlockIsDecodedByTheRaidNode() throws Exception {
    write("/data/file", 3 * ROW);
    try (Served served = new Served(rig, Served.NO_UPKEEP, "raid-interval = 1h")) {
      cli.ok("raid", "/data/file");
      Served.eventually()
          .until(
              () ->
                  blocks("/data/file").stream()
                      .allMatch(block -> block.getLocations().length == 1));
      lose("/data/file", 2);

      assertReads(
          client(
              "fs.hdfs.impl",
              RaidFileSystem.class.getName(),
              "fs.coreraid.endpoint",
              served.caller.url(),
              "fs.coreraid.access.key",
              served.caller.key().accessKey(),
              "fs.coreraid.secret.key",
              served.caller.key().secretKey()));
      cli.ok("repair");
      assertReads(client());
    }
  }
}
