package io.coreraid.hdfs;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;

import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.raid.internal.inplace.Follower;
import io.coreraid.raid.internal.inplace.Protect;
import io.coreraid.raid.internal.inplace.RaidReport;
import io.coreraid.raid.internal.policy.Goal;
import io.coreraid.raid.internal.policy.Policies;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.repair.Repair;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Served;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.junit.jupiter.api.Test;

/**
 * Protected files change behind the RaidNode's back. File a changes, and b and c share its columns.
 */
class SourceChangesTest extends OnProtectedFiles {
  private static final int SIZE = ROW - PIECE - 1000;

  enum Change {
    RENAME,
    APPEND,
    OVERWRITE,
    TRUNCATE,
    TRUNCATE_AND_APPEND,
    DELETE
  }

  private void apply(Change change, String path) throws IOException {
    switch (change) {
      case RENAME -> {
        fs.mkdirs(at(path + ".d"));
        assertThat(fs.rename(at(path), at(path + ".d/moved"))).isTrue();
        model.put(path + ".d/moved", model.remove(path));
      }
      case APPEND -> append(path, 3000);
      case OVERWRITE -> write(path, Noise.bytes(99, SIZE), 3);
      case TRUNCATE -> truncate(path, SIZE - PIECE);
      case TRUNCATE_AND_APPEND -> {
        // The same blocks, of the same lengths and time, with other bytes in the last.
        long modified = fs.getFileStatus(at(path)).getModificationTime();
        truncate(path, SIZE - 500);
        append(path, 500);
        fs.setTimes(at(path), modified, -1);
      }
      case DELETE -> {
        fs.delete(at(path), false);
        model.remove(path);
      }
    }
  }

  private void writeGroup(String directory) throws IOException {
    for (String name : List.of("a", "b", "c")) {
      write(directory + "/" + name, SIZE);
    }
  }

  private Outcome<RaidReport.Result> round() throws IOException {
    OperationContext context = new OperationContext(rig.engine, false, Progress.NONE);
    RaidReport.Result result =
        Follower.round(context.engine(), Policies.load(directory), Progress.NONE);
    assertThat(result.failed()).isEmpty();
    return context.outcome(result);
  }

  private long bytesReadByARound() throws IOException {
    return round().bytesRead();
  }

  @Test
  void afterAChangeNeighboursHaveTheirRowsAndThenTheirColumnsAgain() throws Exception {
    start(true);
    for (Change change : Change.values()) {
      writeGroup("/data/" + change);
    }
    cli.ok("raid", "/data");
    assertThat(rig.groups()).hasSize(Change.values().length);
    for (Change change : Change.values()) {
      apply(change, "/data/" + change + "/a");
      lose("/data/" + change + "/b", 4);
    }
    assertReads(wrapper());
    // This repair does not catch up first, so it meets the stale rows.
    Repair.Result stale = rig.repair();
    assertThat(List.of(stale.byXor(), stale.byReedSolomon())).containsExactly(1L, 5L);
    assertThat(stale.unrecoverable()).isEmpty();
    assertReads(client());

    cli.ok("repair");
    cli.ok("raid", "/data");
    for (Change change : Change.values()) {
      lose("/data/" + change + "/c", 4);
    }
    assertThat(cli.ok("repair", "--json").json().get("byXor").getAsInt())
        .isEqualTo(Change.values().length);
    assertProtected();
    assertThat(cli.ok("fsck", "/data/RENAME/a.d", "--json").json().get("files").getAsInt()).isOne();
  }

  @Test
  void aChangeDuringEncodingNeverGetsIntoParity() throws Exception {
    start(false);
    for (Change change : Change.values()) {
      String directory = "/data/" + change;
      writeGroup(directory);
      AtomicBoolean due = new AtomicBoolean(true);
      Meter meter =
          (read, written) -> {
            if (read > 0 && due.getAndSet(false)) {
              assertThatCode(() -> apply(change, directory + "/a")).doesNotThrowAnyException();
            }
          };
      Protect.run(
          rig.engine.observedBy(warnings::add, meter),
          List.of(directory),
          new Goal("core", null, Goal.KEEP, 0, 1),
          false,
          false,
          Progress.NONE);
      assertThat(due).isFalse();
      lose(directory + "/b", 4);
    }
    assertReads(wrapper());
    assertThat(cli.exits(4, "scrub", "--json").json().get("wrongParity").getAsInt()).isZero();
    cli.ok("repair");
    cli.ok("raid", "/data");
    assertProtected();
  }

  @Test
  void aRenameIsFreeAnAppendCostsItsDiffAndAnOpenFileGetsItsReplicasBack() throws Exception {
    start(false);
    writeGroup("/data/old");
    cli.ok("raid", "/data");
    fs.rename(at("/data/old"), at("/data/new"));
    List.copyOf(model.keySet())
        .forEach(path -> model.put(path.replace("old", "new"), model.remove(path)));
    List<GroupEntry> groups = rig.groups();
    assertThat(bytesReadByARound()).isZero();
    assertThat(rig.groups()).isEqualTo(groups);

    append("/data/new/a", 700);
    bytesReadByARound();
    Group after = rig.groups().get(0).group();
    assertThat(after.storedBytes() - groups.get(0).group().storedBytes())
        .as("a chunk of each parity block that covers the append")
        .isEqualTo(6 * 4096 + 700 + (PIECE - 1000) % 4096);
    assertThat(replication("/data/new/a")).isOne();

    try (FSDataOutputStream out = fs.append(at("/data/new/b"))) {
      append("/data/new/b", out, 10);
      out.hflush();
      bytesReadByARound();
      assertThat(replication("/data/new/b")).isEqualTo(3);
      // HDFS adds those replicas in its own time, and a round that sees them moves blocks apart.
      assertThat(
              Served.eventually()
                  .pollInSameThread()
                  .until(this::round, done -> done.result().blocksMoved() == 0)
                  .bytesRead())
          .isZero();
      lose("/data/new/c", 4);
      assertThat(rig.repair().byXor()).isOne();
      append("/data/new/b", out, 2 * ROW);
    }
    // A copy that HDFS has begun would land after the repair, as a surplus replica.
    Served.eventually()
        .until(() -> blocks("/data/new/b").stream().allMatch(b -> b.getLocations().length == 3));
    cli.ok("repair");
    assertProtected();

    truncate("/data/new/c", 100);
    cli.ok("repair");
    assertThat(replication("/data/new/c")).isEqualTo(3);
    assertThat(cli.ok("fsck", "--json").json().get("files").getAsInt()).isEqualTo(2);
  }

  @Test
  void updateExplainsItselfAndEncodeBringsAFileIntoTheStore() throws Exception {
    start(false);
    write("/data/tree/a", SIZE);
    write("/data/tree/sub/b", 10);
    String uri = cluster.uri.replace("/coreraid", "/data/tree");
    Path patch = Files.writeString(directory.resolve("patch"), "new");
    assertThat(
            cli.exits(1, "update", uri + "/a", "--offset", "0", "--data", patch.toString()).err())
        .contains("HDFS cannot overwrite", "coreraid encode " + uri + "/a");
    cli.ok("encode", uri);
    cli.ok("update", "tree/a", "--offset", "0", "--data", patch.toString());
    System.arraycopy("new".getBytes(UTF_8), 0, model.get("/data/tree/a"), 0, 3);
    Invariants.assertHolds(
        rig,
        Map.of(
            "tree/",
            new byte[0],
            "tree/a",
            model.get("/data/tree/a"),
            "tree/sub/",
            new byte[0],
            "tree/sub/b",
            model.get("/data/tree/sub/b")));
  }
}
