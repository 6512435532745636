package io.coreraid.hdfs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;

import io.coreraid.blocks.internal.node.Label;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.hadoop.RaidFileSystem;
import io.coreraid.plugin.CoreRaidPlugin;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.membership.NodeAdmin;
import io.coreraid.testing.Launcher;
import io.coreraid.testing.Peers;
import io.coreraid.testing.Served;
import io.coreraid.testing.Trees;
import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.apache.hadoop.fs.FsShell;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.apache.hadoop.hdfs.server.datanode.DataNode;
import org.apache.hadoop.util.ServicePlugin;
import org.junit.jupiter.api.Test;

/** The two shaded jars, each alone beside Hadoop's unshaded ones, as on a real cluster. */
class ShadedJarsTest extends OnCluster {
  private ProcessBuilder hadoop(Path jar, String... arguments) throws IOException {
    Peers.configure(directory, Map.of());
    // A distribution has the DataNode's web pages beside its jars.
    Files.createDirectories(directory.resolve("webapps/datanode"));
    return Peers.java(
        directory,
        Files.readString(Path.of("../datanode-plugin/target/hadoop.classpath")) + ":" + jar,
        arguments);
  }

  /**
   * A copy of a jar as an older Java sees it: all that is not for Java 8 is of a version still to
   * come.
   */
  private Path fromTheFuture(String module) throws IOException {
    Path copy = Files.copy(Peers.jar(module), directory.resolve("future.jar"));
    try (java.nio.file.FileSystem jar = FileSystems.newFileSystem(copy)) {
      for (Path file : Trees.files(jar.getPath("/"))) {
        byte[] bytes = Files.readAllBytes(file);
        if (file.toString().endsWith(".class") && bytes[7] > 52) {
          bytes[7] = 120;
          Files.write(file, bytes);
        }
      }
    }
    return copy;
  }

  @Test
  void onAnOlderJavaOtherFileSystemsWorkAndOursNamesTheJavaThatItNeeds() throws Exception {
    newStore(BLOCK, false);
    String label = cluster.uri + "/epoch-" + cluster.hdfs().epoch() + "/catalog/" + Label.FILE;
    Launcher.Outcome outcome =
        new Launcher(directory)
            .run(
                hadoop(
                    fromTheFuture("hadoop-fs"),
                    FsShell.class.getName(),
                    "-Dfs.hdfs.impl=" + RaidFileSystem.class.getName(),
                    "-cp",
                    label,
                    "coreraid://default/a",
                    directory.toUri().toString()));

    assertThat(directory.resolve(Label.FILE)).isNotEmptyFile();
    assertThat(outcome.err())
        .contains("coreraid:// needs Java 17 or newer", "will not decode")
        .doesNotContain("Cannot load", "UnsupportedClassVersionError");
  }

  @Test
  void onAnOlderJavaThePluginStandsAside() throws Exception {
    try (URLClassLoader loader =
            new URLClassLoader(
                new URL[] {fromTheFuture("datanode-plugin").toUri().toURL()},
                new ClassLoader(getClass().getClassLoader()) {
                  @Override
                  protected Class<?> loadClass(String name, boolean resolve)
                      throws ClassNotFoundException {
                    if (name.startsWith("io.coreraid.")) {
                      throw new ClassNotFoundException(name);
                    }
                    return super.loadClass(name, resolve);
                  }
                });
        ServicePlugin plugin =
            (ServicePlugin)
                loader.loadClass(CoreRaidPlugin.class.getName()).getConstructor().newInstance()) {
      assertThatCode(() -> plugin.start(new Object())).doesNotThrowAnyException();
    }
  }

  private Process startDataNode() throws IOException {
    return hadoop(
            Peers.jar("datanode-plugin"),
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
                update("a", 0, BLOCK);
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
                Peers.jar("hadoop-fs"),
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
