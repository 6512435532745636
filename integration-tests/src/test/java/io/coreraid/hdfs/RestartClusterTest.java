package io.coreraid.hdfs;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.nodes.CatalogFile;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Launcher;
import io.coreraid.testing.MiniCluster;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Served;
import io.coreraid.testing.ServiceProcess;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** The whole cluster stops while the journal's log is open. */
@Tag("clusters")
class RestartClusterTest extends OnCluster {
  @Test
  void anIndexThatIsBehindWaitsForTheLogAndLosesNoCommit() throws Exception {
    try (MiniCluster own = new MiniCluster(5, Map.of(), plain -> plain)) {
      cluster = own;
      rig = own.newStore(directory.resolve("coreraid-store"), BLOCK, false, warnings::add);
      put("first", 5000);
      Path catalog = rig.engine.directory().catalog();
      byte[] behind = Files.readAllBytes(catalog);
      Launcher launcher = new Launcher(directory);
      try (ServiceProcess service = ServiceProcess.start(launcher)) {
        for (int i = 0; i < 6; i++) {
          model.put("o" + i, Noise.bytes(i, i % 2 == 0 ? GROUP : 4096));
          service.caller().send("PUT /default/o" + i, model.get("o" + i)).ok();
        }
      }
      List.copyOf(own.dfs.getDataNodes()).forEach(own::stop);
      // A power loss takes the index's last commits, which are not synced.
      CatalogFile.delete(catalog);
      Files.write(catalog, behind);

      Launcher.Outcome refused = launcher.run("rm", "first");
      assertThat(refused.exitCode()).isNotZero();
      assertThat(refused.err()).contains("/catalog");
      own.restartAll();
      Served.eventually().ignoreExceptions().untilAsserted(() -> put("last", 5000));
      Invariants.assertHolds(rig, model);
      assertThat(rig.scrub().health()).isEqualTo(Health.HEALTHY);
    }
  }
}
