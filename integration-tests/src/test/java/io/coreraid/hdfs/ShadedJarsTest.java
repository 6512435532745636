package io.coreraid.hdfs;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.blocks.internal.node.Node;
import io.coreraid.plugin.CoreRaidPlugin;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.membership.NodeAdmin;
import io.coreraid.testing.Launcher;
import io.coreraid.testing.Served;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.apache.hadoop.fs.FsShell;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.apache.hadoop.hdfs.server.datanode.DataNode;
import org.junit.jupiter.api.Test;

/** The two shaded jars, each alone beside Hadoop's unshaded ones, as on a real cluster. */
class ShadedJarsTest extends OnCluster {
  private ProcessBuilder hadoop(String module, String... arguments) throws IOException {
    Files.writeString(directory.resolve("core-site.xml"), "<configuration/>");
    Files.writeString(
        directory.resolve("log4j.properties"),
        "log4j.rootLogger=WARN,err\n"
            + "log4j.appender.err=org.apache.log4j.ConsoleAppender\n"
            + "log4j.appender.err.target=System.err\n"
            + "log4j.appender.err.layout=org.apache.log4j.SimpleLayout\n");
    // A distribution has the DataNode's web pages beside its jars.
    Files.createDirectories(directory.resolve("webapps/datanode"));
    String classPath =
        directory
            + ":"
            + Files.readString(Path.of("../datanode-plugin/target/hadoop.classpath"))
            + ":"
            + Path.of("..", module, "target", "coreraid-" + module + ".jar").toAbsolutePath();
    List<String> command =
        new ArrayList<>(
            List.of(System.getProperty("java.home") + "/bin/java", "-Xmx256m", "-cp", classPath));
    command.addAll(List.of(arguments));
    return new ProcessBuilder(command).directory(directory.toFile());
  }

  private Process startDataNode() throws IOException {
    return hadoop(
            "datanode-plugin",
            DataNode.class.getName(),
            "-fs",
            cluster.uri.replace("/coreraid", ""),
            "-Ddfs.datanode.data.dir=" + directory.resolve("data"),
            "-Ddfs.datanode.hostname=127.0.0.1",
            "-Ddfs.datanode.address=127.0.0.1:0",
            "-Ddfs.datanode.ipc.address=127.0.0.1:0",
            "-Ddfs.datanode.http.address=127.0.0.1:0",
            "-Ddfs.datanode.plugins=" + CoreRaidPlugin.class.getName(),
            "-Dcoreraid.plugin.store=" + cluster.uri,
            "-Dcoreraid.plugin.key.file=" + cluster.pluginKey())
        .redirectErrorStream(true)
        .redirectOutput(directory.resolve("log").toFile())
        .start();
  }

  @Test
  void thePluginRebuildsBlocksInARealDataNode() throws Exception {
    newStore(BLOCK, true);
    put("a", GROUP);

    Set<String> known =
        rig.query(
            snapshot ->
                snapshot.nodes().online().values().stream()
                    .map(Node::identity)
                    .collect(Collectors.toSet()));
    Process process = startDataNode();
    try {
      Served.eventually()
          .untilAsserted(
              () ->
                  assertThat(cluster.hdfs().dataNodes().pluginPorts())
                      .as(Files.readString(directory.resolve("log")))
                      .hasSizeGreaterThan(known.size()));
      String uuid =
          cluster.hdfs().dataNodes().pluginPorts().keySet().stream()
              .filter(id -> !known.contains(id))
              .findAny()
              .orElseThrow();
      int node = ring().get(0);
      cluster.stop(rig, List.of(node));
      Served.eventually()
          .until(
              () ->
                  cluster.hdfs().dataNodes().hosts(Runnable::run).stream()
                      .anyMatch(host -> host.uuid().equals(uuid) && host.freeBytes() > 0));
      rig.change(transaction -> NodeAdmin.replace(transaction, "" + node, uuid));
      Traffic traffic =
          Traffic.of(
              () -> {
                assertThat(rig.repair().byXor()).isEqualTo(4);
                update("a", 0, 5000);
                assertThat(rig.scrub().health()).isEqualTo(Health.HEALTHY);
              });
      assertThat(traffic.raidNode()).isLessThan(4 * BLOCK);
      assertThat(warnings).isEmpty();
      assertWhole();
    } finally {
      process.destroyForcibly().waitFor();
      for (DatanodeInfo node : cluster.dfs.getFileSystem().getDataNodeStats()) {
        if (!known.contains(node.getDatanodeUuid())) {
          cluster.dfs.setDataNodeDead(node);
        }
      }
    }
  }

  @Test
  void theFileSystemIsFoundAndWorksInARealShell() throws Exception {
    newStore(BLOCK, false);
    Files.writeString(directory.resolve("note"), "through the shaded jar");
    try (Served served = new Served(rig)) {
      Launcher launcher = new Launcher(directory);
      for (List<String> command : List.of(List.of("-put", "note"), List.of("-cat"))) {
        ProcessBuilder shell =
            hadoop(
                "hadoop-fs",
                FsShell.class.getName(),
                "-Dfs.coreraid.endpoint=" + served.caller.url(),
                "-Dfs.coreraid.key.file=" + served.keys.file(served.caller.key().accessKey()));
        shell.command().addAll(command);
        shell.command().add("coreraid://default/note");
        Launcher.Outcome outcome = launcher.run(shell);
        assertThat(outcome.exitCode()).as(outcome.err()).isZero();
        assertThat(outcome.out()).isEqualTo(command.size() == 1 ? "through the shaded jar" : "");
      }
    }
  }
}
