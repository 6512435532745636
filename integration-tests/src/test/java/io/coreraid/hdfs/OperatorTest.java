package io.coreraid.hdfs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;

import io.coreraid.codec.model.Cell;
import io.coreraid.hdfs.internal.foreign.ProtectedFiles;
import io.coreraid.raid.internal.inplace.PolicyRun;
import io.coreraid.raid.internal.inplace.RaidReport;
import io.coreraid.raid.internal.inplace.SkipReason;
import io.coreraid.raid.internal.policy.Policies;
import io.coreraid.store.internal.catalog.Database;
import io.coreraid.store.internal.catalog.LocalState;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.health.HealthTracker;
import io.coreraid.store.internal.health.Status;
import io.coreraid.testing.Audit;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Served;
import java.io.Closeable;
import java.io.IOException;
import java.io.OutputStream;
import java.lang.reflect.Field;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Semaphore;
import java.util.stream.IntStream;
import org.apache.hadoop.fs.StorageType;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.hdfs.server.datanode.DataNode;
import org.junit.jupiter.api.Test;

/** What operators do to a cluster, and to the files that are protected on it. */
class OperatorTest extends OnProtectedFiles {
  private void followUntil(Callable<Boolean> done) {
    Served.eventually()
        .pollInSameThread()
        .until(
            () -> {
              assertThat(follow().failed()).isEmpty();
              return done.call();
            });
  }

  private void policyForData(String properties) throws IOException {
    policies(
        "<policy name='all'><srcPath prefix='/data/in*'/><codecId>rs</codecId>"
            + property("stripeLength", 6)
            + properties
            + "</policy>");
  }

  private RaidReport.Result applyPolicies(Rig store) throws IOException {
    return PolicyRun.runDue(store.engine, Policies.load(directory.resolve("store")), Progress.NONE);
  }

  @Test
  void aReplicationThatSomeoneSetsStaysEvenUnderAPolicy() throws Exception {
    start(false);
    write("/data/in/a", ROW);
    policyForData("");
    cli.ok("raid", "--policies");
    follow();

    fs.setReplication(at("/data/in/a"), (short) 3);
    follow();
    cli.ok("raid", "--policies");
    cli.ok("repair");
    assertThat(replication("/data/in/a")).isEqualTo(3);
    assertThat(warnings)
        .filteredOn(line -> line.contains("someone set the replication of /data/in/a to 3"))
        .hasSize(1);

    cli.ok("raid", "/data");
    assertThat(replication("/data/in/a")).isOne();
  }

  @Test
  void onlyASnapshotThatIsTakenBringsReplicasBackAndThatIsAnnounced() throws Exception {
    start(false);
    write("/data/a", ROW);
    cli.ok("raid", "/data");
    fs.allowSnapshot(at("/data"));
    assertThat(cli.ok("repair").err()).contains("/data allows snapshots");
    follow();
    assertThat(replication("/data/a")).isOne();

    fs.createSnapshot(at("/data"), "s");
    try {
      assertThat(cli.ok("repair").err())
          .contains("under /data get their replicas back, which takes 192");
      assertThat(replication("/data/a")).isEqualTo(3);
      fs.rename(at("/data/a"), at("/raid"));
      cli.ok("repair");
      follow();
      assertThat(replication("/raid")).as("moved away, as to the trash").isEqualTo(3);
    } finally {
      fs.deleteSnapshot(at("/data"), "s");
    }
    followUntil(() -> replication("/raid") == 1);
  }

  @Test
  void fsckListsACopyThatKeptOneReplicaAndNoParity() throws Exception {
    start(false);
    write("/data/a", ROW);
    cli.ok("raid", "/data");
    cli.ok("fsck", "/data", "--unprotected");
    write("/data/copy", model.get("/data/a"), 1);

    assertThat(cli.exits(4, "fsck", "/data", "--unprotected").out()).isEqualTo("/data/copy\n");
  }

  @Test
  void deletedFilesRaiseNoAlarm() throws Exception {
    start(false);
    writeMany("/data/", 6, ROW, 3);
    cli.ok("raid", "/data");
    follow();
    warnings.clear();
    fs.delete(at("/data/0"), false);
    // The rest go while the first is being taken out of its columns.
    Audit.listener =
        event -> {
          if (event.matches("getfileinfo .*/\\.inodes/.*") && model.remove("/data/0") != null) {
            CompletableFuture.runAsync(
                    () ->
                        assertThatCode(() -> fs.delete(at("/data"), true))
                            .doesNotThrowAnyException())
                .join();
          }
        };
    follow();

    assertThat(model).doesNotContainKey("/data/0");
    assertThat(rig.status())
        .extracting(Status.Result::health, Status.Result::lostBlocks)
        .containsExactly(Health.HEALTHY, 0L);
    followUntil(() -> rig.groups().isEmpty());
    assertThat(warnings).isEmpty();
  }

  @Test
  void changesAreFoundByTheirEventsAndPoliciesWaitForAFilesAge() throws Exception {
    start(false);
    policyForData(property("modTimePeriod", 3_600_000));
    follow();
    applyPolicies(rig);
    write("/data/in/a", ROW);
    write("/data/staging/b", ROW);
    write("/data/other/c", ROW);
    fs.rename(at("/data/staging"), at("/data/input"));
    follow();
    assertThat(applyPolicies(rig).leftAlone())
        .containsExactly(Map.entry(SkipReason.TOO_YOUNG.text(), 2L));

    List<String> calls = new CopyOnWriteArrayList<>();
    Audit.listener = calls::add;
    assertThat(applyPolicies(rig).leftAlone()).isEmpty();
    assertThat(calls).as("with nothing due").isNotEmpty().noneMatch(call -> call.contains("/data"));
    assertThat(
            applyPolicies(rig.at(InstantSource.offset(InstantSource.system(), Duration.ofHours(2))))
                .files())
        .isEqualTo(2);
    followUntil(
        () ->
            rig.query(snapshot -> new ProtectedFiles(snapshot.catalog()).unfinished(0, 9))
                .isEmpty());
    assertThat(
            List.of(
                replication("/data/in/a"),
                replication("/data/input/b"),
                replication("/data/other/c")))
        .containsExactly(1, 1, 3);

    // With the slow pass held past these files, only the events can show what happens to them.
    fs.rename(at("/data/in"), at("/data/moved"));
    fs.delete(at("/data/input"), true);
    setMark(LocalState.Mark.PASS_NEXT, Long.MAX_VALUE);
    follow();
    assertThat(protectedUnder("/data/moved")).hasSize(1).isEqualTo(protectedUnder("/"));

    fs.delete(at("/data/moved"), true);
    setMark(LocalState.Mark.PASS_NEXT, Long.MAX_VALUE);
    setMark(LocalState.Mark.EDITS_FOLLOWED, Long.MAX_VALUE / 2);
    follow();
    assertThat(protectedUnder("/")).as("after a gap in the stream").isEmpty();
    assertThat(warnings).anyMatch(line -> line.contains("no longer has the changes"));
  }

  private List<Long> protectedUnder(String path) throws IOException {
    return rig.query(snapshot -> new ProtectedFiles(snapshot.catalog()).under(path));
  }

  private void setMark(LocalState.Mark mark, long value) throws IOException {
    try (Database database = Database.open(rig.engine.directory().catalog())) {
      new LocalState(database).setMark(mark, value);
    }
  }

  /** A file with all its blocks on one DataNode. */
  private DataNode writeCrowded(String path) throws IOException {
    DataNode holder = cluster.dfs.getDataNodes().get(0);
    model.put(path, Noise.bytes(1, ROW));
    try (OutputStream out =
        fs.create(
            at(path),
            FsPermission.getFileDefault(),
            true,
            4096,
            (short) 1,
            PIECE,
            null,
            new InetSocketAddress[] {holder.getXferAddress()})) {
      out.write(model.get(path));
    }
    return holder;
  }

  @Test
  void aDataNodeWithAStaleReplicaIsPassedOver() throws Exception {
    start(true);
    writeCrowded("/data/a");
    List<Closeable> stale = new ArrayList<>();
    for (LocatedBlock block : blocks("/data/a")) {
      for (DataNode node : cluster.dfs.getDataNodes().subList(1, 4)) {
        if (!node.getFSDataset().contains(block.getBlock())) {
          node.getFSDataset()
              .createTemporary(StorageType.DISK, null, block.getBlock(), false)
              .close();
          stale.add(() -> node.getFSDataset().unfinalizeBlock(block.getBlock()));
        }
      }
    }
    try {
      assertThat(cli.ok("raid", "/data", "--code", "7,6,3").err()).isEmpty();
      assertProtected();
    } finally {
      for (Closeable replica : stale) {
        replica.close();
      }
    }
  }

  @Test
  void aFileWhoseBlocksCannotBeMovedGoesBackToReplicasAndNoParity() throws Exception {
    start(false);
    writeCrowded("/data/a");
    // Each DataNode is busy with as many moves as it takes.
    List<Semaphore> movers = new ArrayList<>();
    for (DataNode node : cluster.dfs.getDataNodes()) {
      movers.add((Semaphore) field(field(node.getXferServer(), "balanceThrottler"), "semaphore"));
    }
    List<Integer> permits = movers.stream().map(Semaphore::drainPermits).toList();
    try {
      assertThat(cli.exits(1, "raid", "/data").out())
          .contains("could not be moved apart", "goes back to 3 replicas");
    } finally {
      IntStream.range(0, movers.size()).forEach(i -> movers.get(i).release(permits.get(i)));
    }

    assertThat(blocks("/data/a")).allMatch(block -> block.getLocations().length >= 3);
    assertThat(rig.groups()).isEmpty();
    assertReads(client());
  }

  private static Object field(Object owner, String name) throws ReflectiveOperationException {
    Field field = owner.getClass().getDeclaredField(name);
    field.setAccessible(true);
    return field.get(owner);
  }

  @Test
  void aDataNodeInMaintenanceIsWaitedForUnlessAGroupIsInDanger() throws Exception {
    start(false);
    put("a", GROUP);
    List<Integer> ring = ring();
    var manager = cluster.dfs.getNamesystem().getBlockManager().getDatanodeManager();
    var resting = manager.getDatanode(cluster.dataNode(rig, ring.get(0)).getDatanodeUuid());
    cluster.stop(rig, ring.subList(0, 1));
    cluster.inNameNode(
        () -> manager.getDatanodeAdminManager().startMaintenance(resting, Long.MAX_VALUE));
    try {
      Served.eventually()
          .until(
              () ->
                  String.valueOf(rig.status().nodes().get(ring.get(0)).problem())
                      .contains("maintenance"));
      rig.repair();
      assertThat(ring()).isEqualTo(ring);
      assertThat(
              rig.query(
                      snapshot ->
                          HealthTracker.ofWholeStore(snapshot, snapshot.nodes().online().keySet())
                              .survey(snapshot))
                  .replaceableNodes())
          .isEmpty();

      // With two more columns lost, it could lose only one more node.
      for (int row = 0; row < 4; row++) {
        for (int position = 1; position < 3; position++) {
          rig.recordDamage(
              rig.groups()
                  .get(0)
                  .group()
                  .block(new Cell(row, Math.floorMod(position - row, 9)))
                  .extents()
                  .get(0));
        }
      }
      rig.repair();
      assertThat(ring()).doesNotContain(ring.get(0));
      assertThat(rig.status().nodeFailuresTolerated()).isEqualTo(4);
    } finally {
      cluster.inNameNode(() -> manager.getDatanodeAdminManager().stopMaintenance(resting));
    }
    Invariants.assertHolds(rig, model);
  }
}
