package io.coreraid.hdfs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import io.coreraid.hdfs.internal.provider.HdfsInit;
import io.coreraid.raid.internal.inplace.PolicyRun;
import io.coreraid.raid.internal.policy.Policies;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.objects.Put;
import io.coreraid.testing.Launcher;
import io.coreraid.testing.MiniCluster;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Served;
import io.coreraid.update.internal.Content;
import java.nio.file.Files;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** What the store costs the NameNode. */
@Tag("clusters")
class LargeClusterTest extends OnProtectedFiles {
  @Test
  void protectedFilesCostFewInodesAndFewCalls() throws Exception {
    start(false);
    writeMany("/data/", 300, ROW, 3);
    long inodes = cluster.inodes();
    cli.ok("raid", "/data");
    double perBlock = (cluster.inodes() - inodes) / 1800.0;

    long calls = cluster.nameNodeCalls();
    new Launcher(directory).ok("status", "--store", "store");
    calls = cluster.nameNodeCalls() - calls;
    System.out.printf(
        "%.3f inodes for each protected block; status makes %d calls%n", perBlock, calls);
    assertThat(perBlock).isLessThanOrEqualTo(0.15);
    assertThat(calls).isLessThan(100);
    assertProtected();

    try (Served served = new Served(rig, "raid-interval = 200ms", "check-interval = 200ms")) {
      for (String path : model.keySet()) {
        fs.delete(at(path), false);
      }
      Served.eventually().until(() -> rig.groups().isEmpty());
      assertThat(served.log).noneMatch(line -> line.matches("(?s).*(warning|lost|degraded).*"));
    }
  }

  /** The files have two blocks, since it is their number that counts. */
  @Test
  void anIdleServiceMakesAsManyCallsWithTenTimesTheFiles() throws Exception {
    start(false);
    Files.writeString(
        directory.resolve("store/raid.codecs.json"),
        "[{'id':'xor','parity_dir':'/raid','stripe_length':2,'parity_length':1,'priority':100,'erasure_code':'org.apache.hadoop.raid.XORCode'}]");
    policies(
        "<policy name='all'><srcPath prefix='/data'/><codecId>xor</codecId>"
            + property("coreraid.rows", 2)
            + "</policy>");
    List<Long> calls = new ArrayList<>();
    for (int files : new int[] {300, 2700}) {
      writeMany("/data/" + files + "/", files, 2 * PIECE, 1);
      cli.ok("raid", "--policies");
      calls.add(callsInAnIdleMinute());
    }
    System.out.println("Calls in an idle minute, with 300 and 3,000 files: " + calls);
    assertThat(cli.ok("fsck", "--json").json().get("files").getAsInt()).isEqualTo(3000);
    assertThat((double) calls.get(1)).isCloseTo(calls.get(0), withinPercentage(10));
  }

  private long callsInAnIdleMinute() throws Exception {
    follow();
    follow();
    PolicyRun.runDue(rig.engine, Policies.load(directory.resolve("store")), Progress.NONE);
    try (Served served = new Served(rig)) {
      // Half of the default raid-interval, so that no round lies at an end of the minute.
      staysQuiet(served, Duration.ofSeconds(5));
      long before = cluster.nameNodeCalls();
      staysQuiet(served, Duration.ofMinutes(1));
      return cluster.nameNodeCalls() - before;
    }
  }

  private static void staysQuiet(Served served, Duration time) {
    Served.eventually()
        .during(time)
        .until(() -> served.log.stream().noneMatch(line -> line.contains("warning")));
  }

  @Test
  void aGibibyteAddsAtMostTenInodes() throws Exception {
    cluster = MiniCluster.get();
    rig =
        cluster.newStore(
            directory.resolve("store"), HdfsInit.DEFAULT_BLOCK_BYTES, false, warning -> {});
    fs = cluster.dfs.getFileSystem();
    for (int objects : new int[] {1, 8}) {
      long inodes = cluster.inodes();
      rig.change(
          transaction -> {
            Put put = new Put(transaction, Rig.BUCKET);
            for (int i = 0; i < objects; i++) {
              Content content = Content.zeros((1L << 30) / objects);
              put.add(
                  objects + "/" + i,
                  content,
                  transaction.now(),
                  ObjectEntry.NO_MODE,
                  put.describe(content));
            }
            put.commit();
            return true;
          });
      System.out.printf("A GiB in %d objects adds %d inodes%n", objects, cluster.inodes() - inodes);
      assertThat(cluster.inodes() - inodes).isLessThanOrEqualTo(10);
    }
    assertThat(rig.status().health()).isEqualTo(Health.HEALTHY);
  }
}
