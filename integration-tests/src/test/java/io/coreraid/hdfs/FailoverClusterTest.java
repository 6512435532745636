package io.coreraid.hdfs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;

import io.coreraid.testing.Audit;
import io.coreraid.testing.Launcher;
import io.coreraid.testing.MiniCluster;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Peers;
import io.coreraid.testing.ServiceProcess;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.hdfs.MiniDFSNNTopology;
import org.apache.hadoop.hdfs.server.namenode.ha.ConfiguredFailoverProxyProvider;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** A pair of NameNodes, which the real commands find through HADOOP_CONF_DIR. */
@Tag("clusters")
class FailoverClusterTest extends OnProtectedFiles {
  private Launcher launcher;
  private int active;

  @BeforeEach
  void startPair() throws Exception {
    cluster =
        new MiniCluster(
            10,
            Map.of("dfs.ha.tail-edits.period", "1"),
            plain -> plain.nnTopology(MiniDFSNNTopology.simpleHATopology()));
    Map<String, String> site =
        Map.of(
            "fs.defaultFS",
            "hdfs://pair",
            "dfs.nameservices",
            "pair",
            "dfs.ha.namenodes.pair",
            "a,b",
            "dfs.namenode.rpc-address.pair.a",
            "127.0.0.1:" + cluster.dfs.getNameNodePort(0),
            "dfs.namenode.rpc-address.pair.b",
            "127.0.0.1:" + cluster.dfs.getNameNodePort(1),
            "dfs.client.failover.proxy.provider.pair",
            ConfiguredFailoverProxyProvider.class.getName());
    Peers.configure(directory, site);
    Configuration conf = new Configuration();
    site.forEach(conf::set);
    fs = (DistributedFileSystem) FileSystem.newInstance(conf);
    launcher = new Launcher(directory, Map.of("HADOOP_CONF_DIR", directory.toString()));
    launcher.ok("init", "--hdfs", "hdfs:///coreraid", "--block-size", "64k");
  }

  @Override
  @AfterEach
  void deleteFiles() throws IOException {
    Audit.listener = event -> {};
    cluster.close();
  }

  private synchronized void failOver() {
    assertThatCode(
            () -> {
              cluster.dfs.transitionToStandby(active);
              active = 1 - active;
              cluster.dfs.transitionToActive(active);
            })
        .doesNotThrowAnyException();
  }

  /** Fails over in the background, once the NameNode has done something so many times. */
  private CompletableFuture<Void> failOverAt(String event, int times) {
    CompletableFuture<Void> due = new CompletableFuture<>();
    AtomicInteger left = new AtomicInteger(times);
    Audit.listener =
        each -> {
          if (each.matches(event) && left.decrementAndGet() == 0) {
            due.complete(null);
          }
        };
    return due.thenRunAsync(this::failOver).orTimeout(2, TimeUnit.MINUTES);
  }

  @Test
  void aFailoverInMidWriteLosesNothing() throws Exception {
    try (ServiceProcess service = ServiceProcess.start(launcher)) {
      service.caller().send("PUT /default", new byte[0]);
      for (String event :
          List.of("create .*/containers/.*", "concat .*", "getfileinfo .*/log/.*")) {
        CompletableFuture<Void> failover = failOverAt(event, 5);
        for (int after = 0; after < 3; after += failover.isDone() ? 1 : 0) {
          String name = "o" + model.size();
          model.put(name, Noise.bytes(model.size(), model.size() % 2 == 0 ? GROUP : 4096));
          service.caller().send("PUT /default/" + name, model.get(name)).ok();
        }
        failover.join();
      }
    }

    launcher.ok("recover", "--hdfs", "hdfs:///coreraid", "--store", "second");
    for (Map.Entry<String, byte[]> object : model.entrySet()) {
      launcher.ok("get", object.getKey(), "copy", "--store", "second");
      assertThat(directory.resolve("copy")).hasBinaryContent(object.getValue());
    }
    launcher.ok("scrub", "--store", "second");
  }

  @Test
  void aFailoverInMidRaidLosesNothingAndItsDelayIsExplained() throws Exception {
    for (int i = 0; i < 6; i++) {
      write("/data/" + i, ROW);
    }
    CompletableFuture<Void> failover = failOverAt("create .*/containers/.*", 10);
    Launcher.Outcome first = launcher.run("raid", "/data");
    failover.join();
    assertThat(first.out())
        .as(first.err())
        .contains("protected 6 files", "as after a failover", "block report");

    cluster.dfs.triggerBlockReports();
    launcher.ok("raid", "/data");
    assertThat(launcher.ok("fsck", "--json").json().get("storedBytes").getAsLong())
        .isEqualTo(2L * 6 * ROW);
    launcher.ok("scrub");
    assertReads(fs);
  }
}
