package io.coreraid.benchmark;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.coreraid.testing.Noise;
import io.coreraid.testing.Programs;
import io.coreraid.testing.ServiceProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInfo;

/** The service on many nodes, and with one frozen. Freezing needs root and a loop device. */
class NodesBenchmark {
  private static final int REQUESTS = 500;

  private Bench bench;

  @BeforeEach
  void begin() throws Exception {
    bench = new Bench(System.getProperty("java.io.tmpdir"), false);
  }

  @AfterEach
  void end() throws IOException {
    bench.close();
  }

  private void init(int nodes) throws Exception {
    bench.launcher.ok(
        Stream.concat(
                Stream.of("init", "--node"),
                IntStream.range(0, nodes).mapToObj(id -> "nodes/" + id + "/raid"))
            .toArray(String[]::new));
  }

  @Test
  void syncsOnNineAndOnSixtyNodes(TestInfo test) throws Exception {
    Path strace = Programs.require("strace", "strace", test);
    Table table = new Table("Nodes", "Syncs for each 4 KiB `PUT`", "New files");
    for (int nodes : new int[] {9, 60}) {
      init(nodes);
      SyscallTrace trace =
          new SyscallTrace(strace, bench.directory, bench.directory.resolve("nodes"));
      try (ServiceProcess service = ServiceProcess.startUnder(trace.wrapper(), bench.launcher)) {
        Workloads workloads = new Workloads(ServedStore.endpointOf(service), 1);
        trace.takeWhenQuiet(2);
        Load.send(workloads.puts(), 1, REQUESTS);
        SyscallTrace.Counts counts = trace.takeWhenQuiet(6);
        table.add(nodes, (double) counts.syncs() / REQUESTS, (double) counts.files() / REQUESTS);
      }
      bench.delete("nodes");
      bench.delete("coreraid-store");
    }
    table.write("nodes-syncs");
  }

  @Test
  void oneNodeIsFrozen() throws Exception {
    String disk = Files.createDirectories(bench.directory.resolve("nodes/4")).toString();
    String mount = "truncate -s 1G image && mkfs.ext4 -q image && mount -o loop image nodes/4";
    assumeTrue(
        bench.launcher.run(bench.launcher.builder().command("sh", "-c", mount)).exitCode() == 0,
        "cannot mount a loop device");
    try {
      init(9);
      try (ServiceProcess service = ServiceProcess.start(bench.launcher)) {
        service.caller().send("PUT /default", new byte[0]).ok();
        freezeAndThaw(service, disk);
        ServedStore.assertScrubIsClean(service);
      }
      bench.run("fsfreeze", "--freeze", disk);
      Files.write(bench.directory.resolve("file"), Noise.bytes(1, 1 << 20));
      bench.time("encode", () -> bench.launcher.ok("encode", "file"));
      System.out.printf("With no service, encode ended in %.1f s.%n", bench.seconds("encode")[0]);
    } finally {
      bench.run("sh", "-c", "fsfreeze --unfreeze nodes/4; umount --lazy nodes/4");
    }
  }

  private void freezeAndThaw(ServiceProcess service, String disk) throws Exception {
    Table table = Writers.table();
    try (Writers writers = new Writers(service, true)) {
      TimeUnit.SECONDS.sleep(30);
      double frozen = writers.now();
      bench.run("fsfreeze", "--freeze", disk);
      try {
        TimeUnit.SECONDS.sleep(40);
        assertThat(service.caller().metric("hung_nodes")).isOne();
      } finally {
        bench.run("fsfreeze", "--unfreeze", disk);
      }
      double thawed = writers.now();
      ServedStore.awaitHealth(service, "healthy");
      TimeUnit.SECONDS.sleep(5);
      table.add(writers.row("the time before", frozen - 15, frozen - 1));
      table.add(writers.row("the first 10 s of the freeze", frozen, frozen + 10));
      table.add(writers.row("the rest of it", frozen + 10, thawed));
      table.add(writers.row("the thaw and the repair", thawed, writers.now()));
      double slowUntil =
          writers.between(frozen, thawed).stream()
              .filter(each -> each.took() > 0.25)
              .mapToDouble(each -> each.began() + each.took())
              .max()
              .orElse(frozen);
      System.out.printf(
          "The last request of over 250 ms ended %.1f s after the freeze.%n", slowUntil - frozen);
    }
    table.write("nodes-frozen");
  }
}
