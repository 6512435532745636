package io.coreraid.hdfs;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.hadoop.RaidFileSystem;
import io.coreraid.hdfs.internal.dfs.Hdfs;
import io.coreraid.hdfs.internal.remote.PluginTls;
import io.coreraid.plugin.CoreRaidPlugin;
import io.coreraid.service.internal.access.StoreCa;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.testing.Launcher;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Peers;
import io.coreraid.testing.Served;
import io.coreraid.testing.ServiceProcess;
import io.coreraid.testing.Trees;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FsShell;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Earlier releases of Hadoop, each in a process of its own, with our plugin and our client in them.
 */
@Tag("clusters")
class OlderClusterTest {
  @TempDir Path directory;

  private String shell(String peer, String... words) throws Exception {
    ProcessBuilder shell =
        Peers.java(directory, Peers.classPath(peer, "hadoop-fs"), FsShell.class.getName());
    shell.command().addAll(List.of(words));
    return Peers.ok(shell).out();
  }

  @ParameterizedTest
  @ValueSource(strings = {"hadoop-3.3", "hadoop-3.4"})
  void theStoreThePluginAndTheClientWork(String peer) throws Exception {
    Path store = Files.createDirectory(directory.resolve("store"));
    Path keys = Files.createDirectory(directory.resolve("keys"));
    new StoreCa(new StoreDirectory(keys)).issueForPlugins();
    Map<String, String> site =
        new HashMap<>(
            Map.of(
                "dfs.datanode.plugins", CoreRaidPlugin.class.getName(),
                "coreraid.plugin.store", "hdfs:///coreraid",
                "coreraid.plugin.key.file", PluginTls.keyFile(keys).toString(),
                "dfs.block.access.token.enable", "true",
                "dfs.heartbeat.interval", "1",
                "fs.hdfs.impl.disable.cache", "true"));
    Peers.configure(directory, site);
    Files.copy(directory.resolve("core-site.xml"), directory.resolve("hdfs-site.xml"));
    Path details = directory.resolve("details.json");
    Process hdfs =
        Peers.java(
                directory,
                Peers.classPath(peer, "datanode-plugin"),
                "org.apache.hadoop.test.MiniDFSClusterManager",
                "-datanodes",
                "5",
                "-format",
                "-writeDetails",
                details.toString())
            .redirectErrorStream(true)
            .redirectOutput(directory.resolve("log").toFile())
            .start();
    try {
      Served.eventually()
          .untilAsserted(
              () ->
                  assertThat(details)
                      .as(Files.readString(directory.resolve("log")))
                      .isNotEmptyFile());
      site.put(
          "fs.defaultFS", "hdfs://127.0.0.1:" + Files.readString(details).replaceAll("\\D", ""));
      Peers.configure(directory, site);
      Launcher launcher =
          new Launcher(
              directory,
              Map.of("HADOOP_CONF_DIR", directory.toString(), "CORERAID_STORE", store.toString()));
      launcher.ok("init", "--hdfs", "hdfs:///coreraid", "--code", "4,3,2", "--block-size", "1m");
      Files.createDirectories(PluginTls.keyFile(store).getParent());
      Files.copy(
          PluginTls.keyFile(keys),
          PluginTls.keyFile(store),
          StandardCopyOption.REPLACE_EXISTING,
          StandardCopyOption.COPY_ATTRIBUTES);
      Served.eventually()
          .until(() -> shell(peer, "-ls", "/coreraid/plugins").contains("Found 5 items"));
      use(peer, launcher, site);
    } finally {
      hdfs.destroyForcibly().waitFor();
    }
  }

  private void use(String peer, Launcher launcher, Map<String, String> site) throws Exception {
    Path file = Files.write(directory.resolve("file"), Noise.bytes(1, 6 << 20));
    shell(peer, "-Ddfs.blocksize=1m", "-put", "file", "/file");
    assertThat(launcher.ok("raid", "/file").err()).doesNotContain("plugin");
    try (ServiceProcess service =
        ServiceProcess.start(
            launcher,
            "--config",
            Files.writeString(directory.resolve("conf"), "repair-delay = 1h").toString())) {
      service.caller().send("PUT /default", new byte[0]);
      site.put("fs.coreraid.endpoint", service.caller().url());
      site.put("fs.coreraid.key.file", service.address().get("keyFile").getAsString());
      site.put("fs.hdfs.impl", RaidFileSystem.class.getName());
      Peers.configure(directory, site);
      shell(peer, "-cp", "-p", "/file", "coreraid://default/copy");
      String sums =
          shell(
              peer,
              "-Ddfs.checksum.combine.mode=COMPOSITE_CRC",
              "-checksum",
              "/file",
              "coreraid://default/copy");
      assertThat(sums.lines().map(line -> line.split("\t", 2)[1]).distinct()).hasSize(1);

      try (Hdfs hdfs = Hdfs.connect(site.get("fs.defaultFS"), new Configuration())) {
        String block =
            hdfs.fs().getClient().getLocatedBlocks("/file", 0).get(0).getBlock().getBlockName();
        Trees.flipBit(
            Trees.files(directory).stream()
                .filter(each -> each.endsWith(block))
                .findAny()
                .orElseThrow(),
            77);
      }
      Path back = Files.createDirectory(directory.resolve("back"));
      shell(peer, "-get", "/file", "coreraid://default/copy", back.toString());
      assertThat(back.resolve("file")).hasSameBinaryContentAs(file);
      assertThat(back.resolve("copy")).hasSameBinaryContentAs(file);
      assertThat(launcher.ok("repair", "--json").json().get("byXor").getAsInt()).isOne();
      launcher.ok("scrub");
      assertThat(Files.readString(service.log())).doesNotContain("plugin", "inotify");
    }
  }
}
