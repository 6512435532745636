package io.coreraid.service.internal.background;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import io.coreraid.codec.model.Shape;
import io.coreraid.testing.Caller;
import io.coreraid.testing.Crowd;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Served;
import io.coreraid.testing.Trees;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The service looks after the store with nobody's help. */
@Tag("slow")
class UpkeepTest {
  private static final String QUICK = "check-interval = 100ms";

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private static void awaitHealth(Served served, String health) {
    Served.eventually()
        .until(() -> served.caller.status().get("health").getAsString().equals(health));
  }

  private static void assertScrubIsClean(Caller caller) throws Exception {
    JsonObject result = caller.job("scrub", "").getAsJsonObject("result");
    assertThat(result.get("health").getAsString()).as(result.toString()).isEqualTo("healthy");
  }

  /** As {@code rm -rf} does, while the service goes on writing there. */
  private static void delete(Path node, String what) throws Exception {
    new ProcessBuilder("sh", "-c", "cd \"$0\" && rm -rf " + what, node.toString())
        .start()
        .waitFor();
  }

  @ParameterizedTest
  @ValueSource(strings = {"containers", "log", "*", "../n4"})
  void aNodesFilesAreDeletedUnderLoad(String what) throws Exception {
    try (Served served = Served.in(directory, QUICK);
        Crowd crowd = new Crowd()) {
      served.put("still", Noise.bytes(1, 5_000_000));
      crowd.start(served.caller, what.length());
      crowd.awaitChanges(200);
      // These lie in the log. The crowd's own blocks there may be replaced before any repair.
      for (int i = 0; i < 8; i++) {
        served.put("logged" + i, Noise.bytes(i, 18 * 16_384));
      }
      delete(served.rig.path(4), what);
      Served.eventually()
          .until(
              () -> {
                assertThat(Arrays.mismatch(served.get("still"), Noise.bytes(1, 5_000_000)))
                    .isEqualTo(-1);
                return served.caller.status().get("health").getAsString().equals("healthy");
              });
      crowd.awaitChanges(100);
      crowd.stop();
      awaitHealth(served, "healthy");
      crowd.verify(served.caller);
      Served.eventually()
          .until(() -> served.caller.metric("repaired_blocks_total{method=\"xor\"}") >= 16);
      assertScrubIsClean(served.caller);
      served.stopAndAssertSound();
    }
  }

  @Test
  void aNodeThatWasTakenAwayIsNotWrittenAndCatchesUpWhenItReturns() throws Exception {
    try (Served served = Served.in(directory, QUICK)) {
      served.put("before", Noise.bytes(1, 2_000_000));
      Path node = served.rig.path(4);
      Files.move(node, directory.resolve("away"));
      Files.createDirectory(node);
      served.put("during", Noise.bytes(2, 2_000_000));
      // Wiping another node shows that the watch has had its turns.
      delete(served.rig.path(5), "label");
      Served.eventually()
          .until(
              () ->
                  Files.exists(served.rig.path(5).resolve("label"))
                      && served.caller.metric("endangered_groups") == 4);
      assertThat(node).isEmptyDirectory();
      Files.delete(node);
      Files.move(directory.resolve("away"), node);
      awaitHealth(served, "healthy");
      served.stopAndAssertSound();
    }
  }

  @Test
  void aSpareTakesOverFromALostNode() throws Exception {
    try (Served served =
        new Served(
            Rig.real(directory, new Shape(9, 6, 3), 65_536, 10), QUICK, "repair-delay = 100ms")) {
      served.put("a", Noise.bytes(1, 5_000_000));
      Files.move(
          served.rig.path(served.rig.groups().get(0).ring().get(0)), directory.resolve("away"));
      Served.eventually()
          .until(
              () ->
                  served.caller.status().get("lostBlocks").getAsInt() == 0
                      && served.caller.metric("offline_nodes") == 1);
      assertThat(served.caller.status().get("nodeFailuresTolerated").getAsInt()).isEqualTo(4);
    }
  }

  @Test
  void aRepairOfOtherDamageLeavesANodeThatIsBrieflyAwayItsBlocks() throws Exception {
    try (Served served =
        new Served(
            Rig.real(directory, new Shape(9, 6, 3), 65_536, 10), QUICK, "repair-delay = 1h")) {
      served.put("a", Noise.bytes(1, 18 * 65_536));
      List<Integer> ring = served.rig.groups().get(0).ring();

      Files.move(served.rig.path(ring.get(0)), directory.resolve("away"));
      Served.eventually().until(() -> served.caller.metric("offline_nodes") == 1);
      served.rig.lose(0, 0, 5);
      Served.eventually()
          .until(() -> served.caller.metric("repaired_blocks_total{method=\"xor\"}") > 0);
      assertThat(served.rig.groups().get(0).ring()).isEqualTo(ring);
    }
  }

  @Test
  void aNodeThatRefusesBlocksIsWrittenAroundAndRelieved() throws Exception {
    try (Served served =
        new Served(
            Rig.real(directory, new Shape(9, 6, 3), 65_536, 10), QUICK, "repair-delay = 100ms")) {
      served.put("a", Noise.bytes(1, 18 * 65_536));
      int node = served.rig.groups().get(0).ring().get(0);
      // A file where its extents should go fails every write of one, and nothing else.
      Trees.delete(served.rig.path(node).resolve("containers"));
      Files.createFile(served.rig.path(node).resolve("containers"));
      for (int i = 0; i < 10; i++) {
        served.put("b" + i, Noise.bytes(i, 18 * 65_536));
      }
      Served.eventually().until(() -> served.caller.status().get("lostBlocks").getAsInt() == 0);
      assertThat(served.rig.groups()).noneMatch(group -> group.uses(node));
    }
  }

  @Test
  void withMostNodesAwayItIsNotReadyAndRefusesChangesUntilTheyReturn() throws Exception {
    try (Served served = Served.in(directory, QUICK)) {
      served.caller.get("/_coreraid/v1/ready").ok();
      for (int node = 0; node < 5; node++) {
        Files.move(served.rig.path(node), directory.resolve("away" + node));
      }
      Served.eventually().until(() -> served.caller.metric("offline_nodes") == 5);
      assertThat(served.caller.get("/_coreraid/v1/ready").error()).isEqualTo("503 NotReady");
      assertThat(served.caller.send("PUT /default/a", new byte[9]).error())
          .isEqualTo("503 ServiceUnavailable");
      served.caller.get("/default").ok();
      for (int node = 0; node < 5; node++) {
        Files.move(directory.resolve("away" + node), served.rig.path(node));
      }
      Served.eventually().until(() -> served.caller.get("/_coreraid/v1/ready").status() == 200);
      served.put("a", new byte[9]);
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void rotIsMendedOnceAReadOrTheScheduledScrubMeetsIt(boolean scheduled) throws Exception {
    try (Served served = Served.in(directory, QUICK, scheduled ? "scrub-interval = 1s" : "")) {
      byte[] bytes = Noise.bytes(1, 18 * 65_536);
      served.put("a", bytes);
      Rig.Stored rotten = served.rig.stored(0, scheduled ? 3 : 0, 2);
      rotten.flipBit(100);
      if (!scheduled) {
        assertThat(served.get("a")).isEqualTo(bytes);
      }
      Served.eventually()
          .until(
              () ->
                  !served
                          .rig
                          .stored(0, scheduled ? 3 : 0, 2)
                          .extent()
                          .id()
                          .equals(rotten.extent().id())
                      && served.caller.metric("unscrubbed_groups") == (scheduled ? 0 : 1));
      served.stopAndAssertSound();
    }
  }

  @Test
  void smallObjectsArePackedGroupsCompletedAndPatchesFolded() throws Exception {
    Rig rig = Rig.real(directory, new Shape(9, 6, 3), 65_536, 9);
    Map<String, byte[]> model =
        new TreeMap<>(
            Map.of("patched", Noise.bytes(1, 18 * 65_536), "thin", Noise.bytes(2, 300_000)));
    IntStream.range(0, 60).forEach(i -> model.put("small" + i, Noise.bytes(i, 3000)));
    try (Served served = new Served(rig, Served.NO_UPKEEP)) {
      for (Map.Entry<String, byte[]> object : model.entrySet()) {
        served.put(object.getKey(), object.getValue());
      }
      for (int at = 0; at < 5 * 8192; at += 8192) {
        model.get("patched")[at] = 0;
        served
            .caller
            .send(
                "PATCH /default/patched",
                new byte[1],
                "Content-Range",
                "bytes " + at + "-" + at + "/*")
            .ok();
      }
    }
    long logical = rig.status().logicalBytes();
    assertThat(rig.status().storedBytes()).isGreaterThan(logical * 5 / 2);
    try (Served served = new Served(rig, "tidy-interval = 50ms")) {
      Served.eventually()
          .until(() -> served.caller.status().get("storedBytes").getAsLong() < logical * 201 / 100);
      served.stopAndAssertSound();
    }
    assertThat(rig.groups()).hasSize(2);
    Invariants.assertHolds(rig, model);
  }

  @Test
  void aCappedRepairCountsItsHelpersLetsClientsThroughAndCanBeCancelled() throws Exception {
    try (Served served = Served.in(directory, Served.NO_UPKEEP, "background-rate = 1KiB/s")) {
      served.put("a", Noise.bytes(1, 18 * 65_536));
      Served.eventually().until(() -> served.caller.metric("objects") >= 0);
      served.rig.lose(0, 0, 0);
      String job =
          "/_coreraid/v1/jobs/"
              + served
                  .caller
                  .send("POST /_coreraid/v1/jobs/repair", new byte[0])
                  .json()
                  .get("id")
                  .getAsString();
      Served.eventually()
          .until(() -> served.caller.metric("node_read_bytes_total{by=\"jobs\"}") > 0);
      // The first helper has used up a minute's allowance, before anything was written.
      assertThat(served.caller.get(job + "?waitMillis=300").json().get("state").getAsString())
          .isEqualTo("running");
      assertThat(served.caller.metric("node_read_bytes_total{by=\"jobs\"}")).isEqualTo(65_536);
      assertThat(served.caller.metric("node_written_bytes_total{by=\"jobs\"}")).isZero();
      served.caller.send("PATCH /default/a", new byte[1], "Content-Range", "bytes 0-0/*").ok();
      assertThat(served.caller.status().get("lostBlocks").getAsInt()).isZero();
      served.caller.send("DELETE " + job, new byte[0]).ok();
      Served.eventually()
          .until(
              () -> served.caller.get(job).json().get("state").getAsString().equals("cancelled"));
      served.stopAndAssertSound();
    }
  }

  @Test
  void thirtyTwoClientsShareGroupsWhileNodesChangeAndTheStoreIsCompacted() throws Exception {
    try (Served served = Served.in(directory, QUICK, "tidy-interval = 100ms");
        Crowd crowd = new Crowd()) {
      crowd.start(served.caller, 7);
      crowd.awaitChanges(400);
      served
          .caller
          .send(
              "POST /_coreraid/v1/nodes/add",
              ("{\"path\":\"" + served.rig.path(9) + "\"}").getBytes(UTF_8))
          .ok();
      for (String job : List.of("compact", "rebalance", "scrub", "drain", "compact")) {
        served.caller.job(job, job.equals("drain") ? "{\"node\":\"2\"}" : "");
        crowd.awaitChanges(150);
      }
      crowd.stop();
      crowd.verify(served.caller);
      assertThat(served.rig.groups())
          .anyMatch(group -> group.rows().stream().filter(row -> row.liveBytes() > 0).count() > 1)
          .noneMatch(group -> group.uses(2));
      assertScrubIsClean(served.caller);
      served.stopAndAssertSound();
    }
  }
}
