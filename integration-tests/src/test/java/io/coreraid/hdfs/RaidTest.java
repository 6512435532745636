package io.coreraid.hdfs;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.gson.JsonObject;
import io.coreraid.codec.model.Shape;
import io.coreraid.hadoop.RaidFileSystem;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.repair.Repair;
import io.coreraid.testing.Audit;
import io.coreraid.testing.Launcher;
import io.coreraid.testing.MiniCluster;
import io.coreraid.testing.Served;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.file.Files;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Stream;
import org.apache.hadoop.fs.ChecksumException;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.hdfs.BlockMissingException;
import org.apache.hadoop.hdfs.client.HdfsDataInputStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Files that are protected where they are: choosing them, losing their blocks, and letting them go.
 */
class RaidTest extends OnProtectedFiles {
  private String describe(String path) throws IOException {
    FileStatus status = fs.getFileStatus(at(path));
    return List.of(
            status.getOwner(),
            status.getGroup(),
            status.getPermission(),
            status.getModificationTime(),
            fs.getFileChecksum(at(path)),
            blocks(path).stream().map(block -> block.getBlock().toString()).toList())
        .toString();
  }

  private void awaitHealthyWith(String field, int value) {
    Served.eventually()
        .untilAsserted(
            () ->
                assertThat(cli.ok("fsck", "--json").json().get(field).getAsInt()).isEqualTo(value));
  }

  private String hdfsFsck() throws Exception {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    org.apache.hadoop.util.ToolRunner.run(
        new org.apache.hadoop.hdfs.tools.DFSck(
            cluster.dfs.getConfiguration(0), new PrintStream(out, true, UTF_8)),
        new String[] {"/data"});
    return out.toString(UTF_8);
  }

  @Test
  void aPolicyBringsFilesToTheCodesRatioAndTheServiceKeepsThemWhole() throws Exception {
    start(true);
    write("/data/cold/a", 2 * ROW);
    write("/data/cold/deep/b", 3 * ROW);
    write("/data/cold/c", ROW);
    fs.setOwner(at("/data/cold/a"), "alice", "staff");
    Map<String, String> before = new TreeMap<>();
    for (String path : model.keySet()) {
      before.put(path, describe(path));
    }
    Files.writeString(
        directory.resolve("store/raid.codecs.json"),
        "[{'id':'rs','parity_dir':'/raidrs','stripe_length':6,'parity_length':3,'priority':300,'erasure_code':'org.apache.hadoop.raid.ReedSolomonCode'}]");
    policies(
        "<policy name='typo'><srcPath prefix='/data/c*'/><codecId>rs</codecId>"
            + property("targetReplicaton", 2)
            + "</policy>");
    try (Served served =
        new Served(
            rig, "raid-interval = 200ms", "check-interval = 200ms", "repair-delay = 100ms")) {
      Served.eventually()
          .until(() -> served.log.toString().contains("'targetReplicaton' is not understood"));
      assertThat(replication("/data/cold/a")).isEqualTo(3);
      policies(
          "<srcPath prefix='"
              + cluster.uri.replace("/coreraid", "/data/c*")
              + "'><policy name='cold'><erasureCode>RS</erasureCode>"
              + property("targetReplication", 1)
              + property("coreraid.rows", 3)
              + "</policy></srcPath>");
      awaitHealthyWith("storedBytes", 2 * 6 * ROW);
      assertThat(
              fs.getContentSummary(at("/data")).getSpaceConsumed()
                  + cli.ok("status", "--json").json().get("storedBytes").getAsLong())
          .isEqualTo(2L * 6 * ROW);
      assertThat(
              cli.ok("fsck", "/data/cold", "--json").json().get("nodeFailuresTolerated").getAsInt())
          .isBetween(3, 4);

      lose("/data/cold/deep/b", 7);
      assertReads(
          client(
              "fs.hdfs.impl",
              RaidFileSystem.class.getName(),
              "fs.coreraid.endpoint",
              served.caller.url(),
              "fs.coreraid.key.file",
              served.keys.file(served.caller.key().accessKey()).toString()));
      append("/data/cold/c", 100);
      before.put("/data/cold/c", describe("/data/cold/c"));
      awaitHealthyWith("changedFiles", 0);
    }
    cli.ok("repair");
    assertProtected();
    for (String path : model.keySet()) {
      assertThat(describe(path)).isEqualTo(before.get(path));
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aDeadDataNodesBlocksAreDecodedAtOnceAndRestoredByXor(boolean plugins) throws Exception {
    start(plugins);
    write("/data/a", 4 * ROW);
    write("/data/b", 2 * ROW);
    cli.ok("raid", cluster.uri.replace("/coreraid", "/data"));
    assertProtected();
    String before = describe("/data/a");
    stopHolderOf("/data/a", 8);
    assertThatThrownBy(() -> assertReads(client())).isInstanceOf(BlockMissingException.class);
    assertReads(wrapper());
    try (FileSystem wrapper = wrapper();
        FSDataInputStream in = wrapper.open(at("/data/a"))) {
      byte[] part = new byte[2 * PIECE];
      in.readFully(7L * PIECE + 5, part);
      assertThat(part)
          .isEqualTo(Arrays.copyOfRange(model.get("/data/a"), 7 * PIECE + 5, 9 * PIECE + 5));
      assertThat(((HdfsDataInputStream) in).getVisibleLength()).isEqualTo(4 * ROW);
    }
    JsonObject fsck = cli.exits(4, "fsck", "--json").json();
    assertThat(fsck.get("damaged").toString()).contains("/data/a");
    assertThat(fsck.get("nodeFailuresTolerated").getAsInt()).isBetween(2, 3);

    int lost = fsck.get("lostBlocks").getAsInt();
    Repair.Result repaired = rig.repair();
    assertThat(List.of(repaired.byXor(), repaired.byReedSolomon(), rig.lastIo.bytesRead()))
        .containsExactly((long) lost, 0L, 3L * lost * PIECE);
    assertReads(client());
    assertThat(hdfsFsck()).contains("is HEALTHY");
    assertThat(describe("/data/a")).isEqualTo(before);
    assertThat(warnings).singleElement().asString().contains("share one machine");
  }

  @Test
  void rotIsFoundByReadsAndScrubsAndTooMuchIsNamed() throws Exception {
    start(false);
    write("/data/a", ROW + 3 * PIECE + 100);
    write("/data/b", ROW);
    cli.ok("raid", "/data");
    rot("/data/a", 9);
    rot("/data/a", 1);
    rot("/data/b", 1);
    assertReads(wrapper());
    rot("/data/b", 4);
    assertThat(cli.exits(4, "scrub", "--json").json().get("damagedBlocks").getAsInt()).isEqualTo(4);
    JsonObject repair = cli.ok("repair", "--json").json();
    assertThat(List.of(repair.get("byXor").getAsInt(), repair.get("byReedSolomon").getAsInt()))
        .containsExactly(3, 1);
    Served.eventually()
        .until(
            () -> blocks("/data/b").stream().allMatch(block -> block.getLocations().length == 1));
    assertProtected();

    for (int column = 0; column < 4; column++) {
      lose("/data/a", column);
      lose("/data/b", column);
    }
    assertThat(cli.exits(5, "fsck").out())
        .contains("unrecoverable: /data/a", "unrecoverable: /data/b");
    assertThat(cli.exits(5, "repair").out()).contains("unrecoverable: /data/a");
    assertThat(cli.ok("raidshell", "-fsck", "/", "-threads", "4").out())
        .isEqualTo("/data/a\n/data/b\n");
    assertThat(cli.exits(255, "raidshell", "-recoverBlocks", "/data/a").err())
        .contains("still lacks a block");
    assertThatThrownBy(() -> assertReads(wrapper()))
        .isInstanceOfAny(ChecksumException.class, BlockMissingException.class);
  }

  @Test
  void whatIsLeftAloneHasItsReasonAndUnraidRestoresReplicasFirst() throws Exception {
    start(false);
    write("/data/good", ROW);
    write("/data/small", 2 * PIECE);
    write("/data/open", ROW);
    write("/data/young/file", ROW);
    write("/data/keep/file", ROW);
    write("/data/snap/file", ROW);
    fs.allowSnapshot(at("/data/snap"));
    fs.createFile(at("/data/coded")).ecPolicyName("RS-6-3-1024k").build().close();
    String codec = "<codecId>rs</codecId>" + property("stripeLength", 6);
    policies(
        "<policy name='all'><srcPath prefix='/data'/>"
            + codec
            + "</policy>"
            + "<policy name='young'><srcPath prefix='/data/young'/><parentPolicy>all</parentPolicy>"
            + property("modTimePeriod", 3_600_000)
            + "</policy>"
            + "<policy name='keep'><srcPath prefix='/data/keep'/>"
            + codec
            + "<shouldRaid>false</shouldRaid></policy>");
    try (OutputStream open = fs.append(at("/data/open"))) {
      assertThat(cli.ok("raid", "--policies", "--dry-run").out()).contains("protected 1 file");
      assertThat(rig.groups()).isEmpty();
      assertThat(cli.ok("raid", "--policies", "--why").out())
          .contains(
              "protected 1 file",
              "/data/small: too small",
              "/data/open: open",
              "/data/young/file: changed more recently",
              "/data/keep/file: its policy",
              "/data/snap/file: under a directory that allows snapshots",
              "/data/coded: already erasure-coded");
      open.flush();
    }
    for (String path : model.keySet()) {
      assertThat(replication(path)).as(path).isEqualTo(path.equals("/data/good") ? 1 : 3);
    }
    assertThat(rig.groups().get(0).group().shape()).isEqualTo(new Shape(10, 6, 3));
    assertThat(cli.ok("raid", "/data/good", "--code", "9,6,2", "--replication", "2").out())
        .contains("protected 1 file");
    assertThat(rig.groups())
        .singleElement()
        .extracting(entry -> entry.group().shape())
        .isEqualTo(new Shape(9, 6, 2));
    assertThat(replication("/data/good")).isEqualTo(2);
    assertThat(cli.exits(2, "raid", "/data", "--codec", "rs").err()).contains("needs 14 DataNodes");
    assertThat(cli.exits(2, "raid", "hdfs://127.0.0.1:1/data").err()).contains("only that cluster");
    cli.exits(3, "raid", "/data/absent");
    assertUnraidRestoresReplicasFirst();
  }

  private void assertUnraidRestoresReplicasFirst() throws IOException {

    List<Integer> fewest = new CopyOnWriteArrayList<>();
    Audit.listener =
        event -> {
          if (event.matches("delete .*/containers/.*")) {
            var manager = cluster.dfs.getNamesystem().getBlockManager();
            assertThatCode(
                    () ->
                        Stream.of(
                                cluster
                                    .dfs
                                    .getNamesystem()
                                    .getFSDirectory()
                                    .getINode("/data/good")
                                    .asFile()
                                    .getBlocks())
                            .forEach(block -> fewest.add(manager.countNodes(block).liveReplicas())))
                .doesNotThrowAnyException();
          }
        };
    assertThat(cli.ok("unraid", "/data").err())
        .contains("the policy 'all' will protect these files again");
    assertThat(fewest).isNotEmpty().allMatch(replicas -> replicas >= 3);
    assertThat(rig.groups()).isEmpty();
    assertReads(client());
  }

  @Test
  void aKilledRaidNodeNeverLeavesFewReplicasWithoutParity() throws Exception {
    start(false);
    List<String> steps =
        List.of(
            "create .*/containers/.*",
            "open .*/containers/.*",
            "append .*/log/.*",
            "append .*/log/.* then getfileinfo .*/log/.*",
            "setReplication .*");
    for (String step : steps) {
      String path = "/data/" + steps.indexOf(step);
      write(path, ROW);
      CompletableFuture<Process> process = new CompletableFuture<>();
      Queue<String> awaited = new ConcurrentLinkedQueue<>(List.of(step.split(" then ")));
      Audit.listener =
          event -> {
            if (awaited.stream().limit(1).anyMatch(event::matches)
                && awaited.poll() != null
                && awaited.isEmpty()) {
              process.join().destroyForcibly().onExit().join();
            }
          };
      process.complete(
          new Launcher(directory, Map.of("CORERAID_OPTS", "-XX:TieredStopAtLevel=1"))
              .builder("raid", path, "--store", "store")
              .start());
      assertThat(process.get().waitFor()).as(step).isEqualTo(137);
      Audit.listener = event -> {};
      boolean committed = steps.indexOf(step) >= 3;
      assertThat(replication(path)).as(step).isEqualTo(step.startsWith("setReplication") ? 1 : 3);
      assertThat(cli.ok("raidshell", "-checkParity", path).out())
          .as(step)
          .startsWith(committed ? "core parity" : "No parity");
      assertThat(rig.scrub().health()).isEqualTo(Health.HEALTHY);
    }
    lose("/data/4", 2);
    assertReads(wrapper());
    cli.ok("repair");
    cli.ok("raid", "/data");
    assertProtected();
  }

  @Test
  void withBlockTokensThePluginMovesAndRestoresBlocks() throws Exception {
    try (MiniCluster guarded =
        new MiniCluster(5, Map.of("dfs.block.access.token.enable", "true"), plain -> plain)) {
      start(guarded, true);
      write("/data/a", 9 * PIECE);
      assertThat(blocks("/data/a").get(0).getBlockToken().getIdentifier()).isNotEmpty();
      assertThat(cli.ok("raid", "/data", "--json").json().get("blocksMoved").getAsInt())
          .isPositive();
      assertProtected();
      stopHolderOf("/data/a", 0);
      assertReads(wrapper());
      cluster.usePlugins(rig, false);
      assertThat(cli.exits(4, "repair").err())
          .contains("block tokens are on, so this takes the coreraid plugin");
      cluster.usePlugins(rig, true);
      cli.run("repair");
      assertReads(client());
      deleteFiles();
      fs = MiniCluster.get().dfs.getFileSystem();
    }
  }
}
