package io.coreraid.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import io.coreraid.testing.Launcher;
import io.coreraid.testing.Noise;
import io.coreraid.testing.ServiceProcess;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.DigestOutputStream;
import java.security.MessageDigest;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInfo;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;

/**
 * Objects of 1 MiB from 32 clients, and one of 4 GiB, through the service in a 512 MiB heap. {@code
 * -Dbaseline=PATH} names the {@code bin/coreraid} of an earlier release, to compare gets with.
 */
class BulkServiceBenchmark {
  private static final int MIB = 1 << 20;
  private static final int CLIENTS = 32;
  private static final int ROUNDS = Integer.getInteger("rounds", 3);
  private static final int SECONDS = 10;

  /** The JIT compiler takes a third of two cores for about this long. */
  private static final int WARMUP_SECONDS = 60;

  private static final int LARGE_MEBIBYTES = 4096;

  private Bench bench;

  @BeforeEach
  void create() throws Exception {
    bench = new Bench(System.getProperty("java.io.tmpdir"), false);
  }

  @AfterEach
  void delete() throws IOException {
    bench.close();
  }

  private ServiceProcess start(Path script, String store) throws Exception {
    Launcher launcher =
        new Launcher(
            script,
            Files.createDirectories(bench.directory.resolve(store)),
            bench.launcher.variables());
    ServiceProcess service = ServiceProcess.start(launcher);
    try (S3Connection connection = new S3Connection(ServedStore.endpointOf(service))) {
      connection.ensureBucket("/default");
    }
    return service;
  }

  private static BulkWorkloads on(ServiceProcess service) {
    return new BulkWorkloads(ServedStore.endpointOf(service));
  }

  private static void report(
      String name, String peer, List<Load.Speed> ours, List<Load.Speed> theirs) throws IOException {
    Table table =
        new Table(
            "1 MiB", "A second", "Median, ms", "p99", "Maximum", peer + ", a second", "Ratio");
    double[] rates = ours.stream().mapToDouble(Load.Speed::rate).toArray();
    double[] peers = theirs.stream().mapToDouble(Load.Speed::rate).toArray();
    table.add(
        name,
        Table.spread(rates),
        Table.median(ours.stream().mapToDouble(Load.Speed::medianMillis).toArray()),
        Table.median(ours.stream().mapToDouble(Load.Speed::p99Millis).toArray()),
        ours.stream().mapToDouble(Load.Speed::maxMillis).max().orElseThrow(),
        Table.spread(peers),
        Table.spread(Table.ratios(rates, peers)));
    table.write("bulk-" + name);
  }

  @Test
  void putsBesideCeph(TestInfo test) throws Exception {
    List<Load.Speed> ours = new ArrayList<>();
    List<Load.Speed> theirs = new ArrayList<>();
    try (CephPeer ceph =
            new CephPeer(Files.createDirectory(bench.directory.resolve("ceph")), test);
        ServiceProcess service = start(bench.launcher.script(), "ours")) {
      ceph.start();
      BulkWorkloads work = on(service);
      for (int round = 0; round < ROUNDS; round++) {
        theirs.add(ceph.puts(MIB, CLIENTS, round == 0 ? WARMUP_SECONDS : 0, SECONDS).speed());
        ours.add(
            Load.measure(work.puts(), CLIENTS, round == 0 ? WARMUP_SECONDS : 0, SECONDS, () -> {}));
      }
      Load.send(on(service).gets(), CLIENTS, BulkWorkloads.OBJECTS);
      JsonObject status = service.caller().status();
      assertThat(status.get("objects").getAsInt()).isEqualTo(work.next().get());
      System.out.printf(
          "The last put left %.3f bytes stored for each%n",
          status.get("storedBytes").getAsDouble() / work.next().get() / MIB);
    }
    report("put", "Ceph", ours, theirs);
  }

  @Test
  @EnabledIfSystemProperty(named = "baseline", matches = ".+")
  void getsBesideAnEarlierRelease() throws Exception {
    List<Load.Speed> ours = new ArrayList<>();
    List<Load.Speed> theirs = new ArrayList<>();
    try (ServiceProcess earlier = start(Path.of(System.getProperty("baseline")), "earlier");
        ServiceProcess service = start(bench.launcher.script(), "ours")) {
      for (ServiceProcess each : List.of(earlier, service)) {
        Load.send(on(each).puts(), CLIENTS, BulkWorkloads.OBJECTS);
      }
      for (int round = 0; round < ROUNDS; round++) {
        theirs.add(
            Load.measure(
                on(earlier).gets(), CLIENTS, round == 0 ? WARMUP_SECONDS : 0, SECONDS, () -> {}));
        ours.add(
            Load.measure(
                on(service).gets(), CLIENTS, round == 0 ? WARMUP_SECONDS : 0, SECONDS, () -> {}));
      }
    }
    report("get", "Earlier", ours, theirs);
  }

  @Test
  void oneLargeUpload() throws Exception {
    byte[] bytes = Noise.bytes(1, MIB);
    bench.makeFile("file", 1);
    try (ServiceProcess service = start(bench.launcher.script(), "ours");
        S3Connection connection = new S3Connection(ServedStore.endpointOf(service))) {
      for (int round = 0; round < ROUNDS; round++) {
        String path = "/default/" + round;
        MessageDigest md5 = MessageDigest.getInstance("MD5");
        bench.time(
            "hashing",
            () -> repeat(bytes, new DigestOutputStream(OutputStream.nullOutputStream(), md5)));
        bench.plainly("writing", "file", 0, 2L * LARGE_MEBIBYTES * MIB);
        bench.time(
            "upload",
            () -> {
              repeat(bytes, connection.beginPut(path, (long) LARGE_MEBIBYTES * MIB));
              connection.finish(200);
            });
        bench.time("download", () -> requireRepeated(connection, path, bytes));
      }
    }
    double[] slower =
        IntStream.range(0, ROUNDS)
            .mapToDouble(i -> Math.max(bench.seconds("hashing")[i], bench.seconds("writing")[i]))
            .toArray();
    Table table = new Table("4 GiB up, s", "MD5", "Writing 8 GiB", "Over the slower", "Down, s");
    table.add(
        Table.spread(bench.seconds("upload")),
        Table.spread(bench.seconds("hashing")),
        Table.spread(bench.seconds("writing")),
        Table.spread(Table.ratios(bench.seconds("upload"), slower)),
        Table.spread(bench.seconds("download")));
    table.write("bulk-upload");
  }

  private static void repeat(byte[] bytes, OutputStream out) throws IOException {
    for (int i = 0; i < LARGE_MEBIBYTES; i++) {
      ByteBuffer.wrap(bytes).putInt(i);
      out.write(bytes);
    }
  }

  private static void requireRepeated(S3Connection connection, String path, byte[] bytes)
      throws IOException {
    connection.beginGet(path, (long) LARGE_MEBIBYTES * MIB);
    byte[] read = new byte[MIB];
    for (int i = 0; i < LARGE_MEBIBYTES; i++) {
      ByteBuffer.wrap(bytes).putInt(i);
      connection.read(read);
      assertThat(Arrays.equals(read, bytes)).isTrue();
    }
  }
}
