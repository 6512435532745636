package io.coreraid.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.blocks.internal.extent.ExtentId;
import io.coreraid.client.internal.protocol.Urls;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.catalog.Database;
import io.coreraid.store.internal.catalog.LocalState;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.SecondaryIndex;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.Put;
import io.coreraid.testing.Caller;
import io.coreraid.testing.Launcher;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Served;
import io.coreraid.testing.ServiceProcess;
import io.coreraid.testing.Trees;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

/**
 * The service on 50,000 and on 5 million objects, a hundred to a group, in a 1 GiB heap. These
 * properties, shown with their defaults, choose less:
 *
 * <ul>
 *   <li>{@code -Dparts=use,damage,renames,stalls}
 *   <li>{@code -Dobjects=5000000} in the large store
 *   <li>{@code -Dseconds=600} of light use
 *   <li>{@code -Dkeep=DIR} builds the stores there, unless an earlier run has
 * </ul>
 */
class LargeStoreBenchmark {
  private static final List<String> PARTS =
      List.of(System.getProperty("parts", "use,damage,renames,stalls").split(","));
  private static final int[] SIZES = {50_000, Integer.getInteger("objects", 5_000_000)};
  private static final int GROUP_OBJECTS = 100;

  /** A group of these fills 18 blocks of 4 KiB. */
  private static final int OBJECT_BYTES = 738;

  private static final int DIRECTORY_OBJECTS = 10_000;
  private static final int WARMUP_SECONDS = 130;

  private final Random random = new Random(1);
  private Bench bench;
  private Path root;

  private static String name(int number) {
    return "tree/%02d/%d/object-%07d"
        .formatted(number / Names.BATCH_OBJECTS, number / DIRECTORY_OBJECTS % 10, number);
  }

  private Rig rig(int size) {
    return new Rig(root.resolve(size + "/store"), Rig.realWorld());
  }

  private Launcher launcher(int size) {
    Map<String, String> variables = new HashMap<>(bench.launcher.variables());
    variables.putAll(
        Map.of(
            "CORERAID_OPTS",
            "-Xmx1g " + System.getProperty("options", ""),
            "CORERAID_STORE",
            rig(size).engine.directory().path().toString()));
    return new Launcher(bench.launcher.script(), root, variables);
  }

  @Test
  void costFollowsTheWork() throws Exception {
    try (Bench scratch = new Bench(System.getProperty("java.io.tmpdir"), false)) {
      bench = scratch;
      root = Path.of(System.getProperty("keep", bench.directory.toString()));
      build();
      if (PARTS.contains("use")) {
        lightUse();
      }
      if (PARTS.contains("damage")) {
        readsBesideDamage();
      }
      if (PARTS.contains("renames")) {
        renames();
      }
      if (PARTS.contains("stalls")) {
        stalls();
      }
    }
  }

  /** Each store is scrubbed, as one that has been in service would have been. */
  private void build() throws Exception {
    Table table =
        new Table(
            "Objects",
            "Groups",
            "Files",
            "catalog.db, MB",
            "Checkpoint, MB",
            "`status`, s",
            "`scrub`, s");
    for (int size : SIZES) {
      Rig rig = rig(size);
      if (rig.engine.directory().isStore()) {
        continue;
      }
      rig.init(new Shape(9, 6, 3), 64 << 10, 9);
      for (int first = 0; first < size; first += DIRECTORY_OBJECTS) {
        putDirectory(rig, first);
      }
      bench.time("status " + size, () -> launcher(size).ok("status"));
      bench.time("scrub " + size, () -> launcher(size).ok("scrub"));
      table.add(
          size,
          rig.status().groups(),
          Trees.files(root.resolve("" + size)).size(),
          Files.size(rig.engine.directory().catalog()) / 1e6,
          rig.<Long>query(
                  snapshot ->
                      snapshot.catalog().secondaryIndex().total(SecondaryIndex.Total.ENTRY_BYTES))
              / 1e6,
          bench.seconds("status " + size)[0],
          bench.seconds("scrub " + size)[0]);
    }
    table.write("large-sizes");
  }

  private static void putDirectory(Rig rig, int first) throws IOException {
    rig.change(
        transaction -> {
          Put put = new Put(transaction, Rig.BUCKET);
          for (int number = first; number < first + DIRECTORY_OBJECTS; number++) {
            Content content = Content.of(Noise.bytes(number, OBJECT_BYTES));
            put.add(
                name(number),
                content,
                transaction.now(),
                ObjectEntry.NO_MODE,
                put.describe(content));
            if ((number + 1) % GROUP_OBJECTS == 0) {
              put.pack();
            }
          }
          put.commit();
          return true;
        });
  }

  /** Both services run at once. Each second brings each a put, a get, a listing and a status. */
  private void lightUse() throws Exception {
    try (ServiceProcess small = ServiceProcess.start(launcher(SIZES[0]));
        ServiceProcess large = ServiceProcess.start(launcher(SIZES[1]))) {
      List<ServiceProcess> services = List.of(small, large);
      double[][] before = new double[2][];
      long start = System.nanoTime();
      for (int second = 0; second < WARMUP_SECONDS + Integer.getInteger("seconds", 600); second++) {
        for (int i = 0; i < 2; i++) {
          before[i] = second == WARMUP_SECONDS ? costs(services.get(i)) : before[i];
          Caller caller = services.get(i).caller();
          int number = random.nextInt(SIZES[i]);
          caller.send("PUT /default/new/" + second, Noise.bytes(second, 4096)).ok();
          assertThat(caller.get("/default/" + name(number)).ok().bytes())
              .isEqualTo(Noise.bytes(number, OBJECT_BYTES));
          caller
              .get("/default?list-type=2&max-keys=100&start-after=" + Urls.encodePath(name(number)))
              .ok();
          assertThat(caller.status().get("health").getAsString()).isEqualTo("healthy");
        }
        TimeUnit.NANOSECONDS.sleep(
            start + TimeUnit.SECONDS.toNanos(second + 1) - System.nanoTime());
      }
      Table table = new Table("Light use", SIZES[0], SIZES[1], "Ratio");
      for (int kind = 0; kind < 2; kind++) {
        double ofSmall = costs(small)[kind] - before[0][kind];
        double ofLarge = costs(large)[kind] - before[1][kind];
        table.add(kind == 0 ? "MB read" : "processor seconds", ofSmall, ofLarge, ofLarge / ofSmall);
      }
      table.write("large-use");
    }
  }

  /** The megabytes that a service has read, from the page cache too, and its processor seconds. */
  private static double[] costs(ServiceProcess service) throws IOException {
    String read = Files.readAllLines(Path.of("/proc/" + service.process().pid() + "/io")).get(0);
    return new double[] {
      Long.parseLong(read.replace("rchar: ", "")) / 1e6,
      service.process().info().totalCpuDuration().orElseThrow().toMillis() / 1e3
    };
  }

  /**
   * One block in each of 50,000 groups is recorded as damaged, behind the back of a service that
   * repairs nothing.
   */
  private void readsBesideDamage() throws Exception {
    Rig rig = rig(SIZES[1]);
    Path config = Files.writeString(root.resolve("idle.conf"), Served.NO_UPKEEP);
    List<ExtentId> blocks = new ArrayList<>();
    rig.query(
        snapshot -> {
          snapshot
              .catalog()
              .forEachGroupFrom(
                  0,
                  50_000,
                  entry -> blocks.add(entry.group().block(new Cell(3, 0)).base().orElseThrow()));
          return true;
        });
    try (ServiceProcess service =
            ServiceProcess.start(launcher(SIZES[1]), "--config", config.toString());
        Database database = Database.open(rig.engine.directory().catalog())) {
      service.caller().send("PUT /default/small", new byte[4096]).ok();
      Load.Workload gets =
          (index, clients) -> {
            S3Connection connection = new S3Connection(ServedStore.endpointOf(service));
            return () -> connection.get("/default/small", 0, new byte[4096]);
          };
      double[][] millis = new double[2][5];
      for (int round = 0; round < 10; round++) {
        new LocalState(database).recordFindings(round % 2 == 0 ? List.of() : blocks, List.of());
        millis[round % 2][round / 2] =
            Load.measure(gets, 1, round == 0 ? 20 : 1, 2, () -> {}).medianMillis();
        new LocalState(database).recordFindings(List.of(), blocks);
      }
      Table table =
          new Table("`GET`, median ms", "with " + blocks.size() + " damaged blocks", "Ratio");
      table.add(
          Table.spread(millis[0]),
          Table.spread(millis[1]),
          Table.spread(Table.ratios(millis[1], millis[0])));
      table.write("large-damage");
    }
  }

  private void renames() throws Exception {
    Launcher launcher = launcher(SIZES[1]);
    Table table = Writers.table();
    try (ServiceProcess service = ServiceProcess.start(launcher);
        Writers writers = new Writers(service, false)) {
      TimeUnit.SECONDS.sleep(20);
      for (String directory : List.of("tree/00/1", "tree/01")) {
        during(
            table,
            writers,
            "renaming " + (directory.length() > 7 ? "10,000" : "100,000") + " objects, and back",
            () -> {
              launcher.ok("mv", directory, "moved");
              launcher.ok("mv", "moved", directory);
            });
      }
    }
    table.write("large-renames");
  }

  private void stalls() throws Exception {
    Launcher launcher = launcher(SIZES[1]);
    Table table = Writers.table();
    try {
      try (ServiceProcess service = ServiceProcess.start(launcher);
          Writers writers = new Writers(service, false)) {
        TimeUnit.SECONDS.sleep(20);
        during(table, writers, "nothing else", () -> TimeUnit.SECONDS.sleep(10));

        for (int number = 0; number < 20_000; number += 20) {
          service
              .caller()
              .send("DELETE /default/" + name(200_000 + number + random.nextInt(20)), new byte[0])
              .ok();
        }
        during(table, writers, "`compact`", () -> service.caller().job("compact", ""));
        during(
            table,
            writers,
            "`compact --purge`, with a whole checkpoint",
            () -> service.caller().job("compact", "{\"purge\":true}"));
        nodeLeavesAndReturns(table, writers, service);
      }
      long start = System.nanoTime();
      try (ServiceProcess service = ServiceProcess.start(launcher);
          Writers writers = new Writers(service, false)) {
        String name =
            "the clean-up after `kill -9`; the start took %.1f s"
                .formatted((System.nanoTime() - start) / 1e9);
        during(table, writers, name, () -> TimeUnit.SECONDS.sleep(60));
      }
    } finally {
      table.write("large-stalls");
    }
  }

  private void nodeLeavesAndReturns(Table table, Writers writers, ServiceProcess service)
      throws Exception {
    Path node = rig(SIZES[1]).path(4);
    during(
        table,
        writers,
        "a node's absence",
        () -> {
          Files.move(node, root.resolve("away"));
          TimeUnit.SECONDS.sleep(15);
        });
    during(
        table,
        writers,
        "its return and repair",
        () -> {
          Files.move(root.resolve("away"), node);
          ServedStore.awaitHealth(service, "healthy");
          TimeUnit.SECONDS.sleep(20);
        });
  }

  private static void during(Table table, Writers writers, String name, Bench.Work work)
      throws Exception {
    double from = writers.now();
    work.run();
    double to = writers.now();
    Served.eventually().until(() -> writers.between(to + 0.1, Double.MAX_VALUE).size() >= 20);
    table.add(writers.row(name, from, to));
  }
}
