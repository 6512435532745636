package io.coreraid.benchmark;

import static io.coreraid.benchmark.Workloads.CHUNK_BYTES;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.coreraid.testing.Noise;
import io.coreraid.testing.Programs;
import io.coreraid.testing.ServiceProcess;
import io.coreraid.testing.Trees;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInfo;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.services.s3.S3Client;
import software.amazon.awssdk.services.s3.model.CompletedPart;

/**
 * Changes of 4 KiB through the release's service, with its default settings in a 512 MiB heap, on
 * nine directories on the disk. The peers are Ceph and one plain file. Only one of the three runs
 * at a time. These properties, shown with their defaults, choose less:
 *
 * <ul>
 *   <li>{@code -Dparts=syscalls,writes,reads,puts,files}
 *   <li>{@code -Dstores=coreraid,ceph}
 *   <li>{@code -Dclients=1,32}; puts use only the largest number
 *   <li>{@code -Dseconds=120} for each run of changes, after {@code -DwarmupSeconds=30}
 *   <li>{@code -DquietSeconds=6} with no sync and no new file end a count of system calls
 *   <li>{@code -Dmebibytes=1024} in the large object
 * </ul>
 *
 * <p>{@code -Doptions=} adds options for the service's JVM. {@link LoadGenerator} runs the same
 * load against a service that is already running.
 */
class SmallChangesBenchmark {
  private static final List<String> PARTS = choice("parts", "syscalls,writes,reads,puts,files");
  private static final List<String> STORES = choice("stores", "coreraid,ceph");
  private static final List<Integer> CLIENTS =
      List.of(System.getProperty("clients", "1,32").split(",")).stream()
          .map(Integer::valueOf)
          .toList();
  private static final int MOST_CLIENTS = Collections.max(CLIENTS);
  private static final int RUN_SECONDS = Integer.getInteger("seconds", 120);
  private static final int SHORT_SECONDS = Math.min(RUN_SECONDS, 30);
  private static final int WARMUP_SECONDS = Integer.getInteger("warmupSeconds", SHORT_SECONDS);
  private static final int QUIET_SECONDS = Integer.getInteger("quietSeconds", 6);
  private static final int MEBIBYTES = Integer.getInteger("mebibytes", 1024);
  private static final int TRACED_REQUESTS = 500;
  private static final int PART_MEBIBYTES = 8;
  private static final String STORE = "coreraid-store";

  private Bench bench;
  private Path nodes;

  private interface Upload {
    void to(ServiceProcess service) throws Exception;
  }

  private static List<String> choice(String property, String all) {
    List<String> chosen = List.of(System.getProperty(property, all).split(","));
    assertThat(chosen).as("-D" + property).isSubsetOf(all.split(","));
    return chosen;
  }

  private void begin(boolean chosen) throws Exception {
    assumeTrue(chosen, "left out by -Dparts or -Dstores");
    bench = new Bench(System.getProperty("java.io.tmpdir"), false);
    nodes = bench.directory.resolve(STORE + "/nodes");
  }

  @AfterEach
  void end() throws IOException {
    if (bench != null) {
      bench.close();
    }
  }

  private void newStore() throws Exception {
    bench.delete(STORE);
    bench.launcher.ok("init");
    bench.run("sync", "-f", ".");
  }

  private static Workloads workloads(ServiceProcess service) throws Exception {
    return new Workloads(ServedStore.endpointOf(service), MEBIBYTES);
  }

  @Test
  void syncsAndFilesForEachRequest(TestInfo test) throws Exception {
    begin(PARTS.contains("syscalls") && STORES.contains("coreraid"));
    Path strace = Programs.require("strace", "strace", test);
    Table table =
        new Table("Request", "Clients", "Syncs", "on the nodes", "New files", "on the nodes");
    newStore();
    SyscallTrace trace = new SyscallTrace(strace, bench.directory, nodes);
    try (ServiceProcess service = ServiceProcess.startUnder(trace.wrapper(), bench.launcher)) {
      Workloads workloads = workloads(service);
      workloads.fill();
      assertThat(trace.takeWhenQuiet(QUIET_SECONDS).nodeSyncs()).isPositive();
      List<Map.Entry<String, Load.Workload>> requests =
          List.of(
              Map.entry("`PATCH`", workloads.patches()),
              Map.entry("`PUT`", workloads.puts()),
              Map.entry("append", workloads.appends()),
              Map.entry("`DELETE`", workloads.deletes()));
      for (int clients : CLIENTS) {
        for (Map.Entry<String, Load.Workload> request : requests) {
          Load.send(request.getValue(), clients, TRACED_REQUESTS);
          addCounts(
              table,
              request.getKey(),
              clients,
              trace.takeWhenQuiet(QUIET_SECONDS),
              TRACED_REQUESTS);
        }
      }
      // Packing and folding wait until a group has been unchanged for a minute.
      SECONDS.sleep(RUN_SECONDS);
      addCounts(
          table,
          "upkeep in the next " + RUN_SECONDS + " s, over all those requests",
          "",
          trace.takeWhenQuiet(QUIET_SECONDS),
          TRACED_REQUESTS * requests.size() * CLIENTS.size());
      workloads.verify();
    }
    table.write("small-syscalls");
  }

  private static void addCounts(
      Table table, String name, Object clients, SyscallTrace.Counts counts, double requests) {
    table.add(
        name,
        clients,
        counts.syncs() / requests,
        counts.nodeSyncs() / requests,
        counts.files() / requests,
        counts.nodeFiles() / requests);
  }

  @Test
  void ratesBesideCeph(TestInfo test) throws Exception {
    boolean changes = PARTS.contains("writes") || PARTS.contains("puts");
    begin(changes || PARTS.contains("reads"));
    RateReport report = new RateReport();
    try {
      if (changes && STORES.contains("ceph")) {
        measureCeph(report, test);
      }
      if (STORES.contains("coreraid")) {
        if (changes) {
          measurePlainFile(report);
        }
        if (PARTS.contains("writes") || PARTS.contains("reads")) {
          measureLargeObject(report);
        }
        if (PARTS.contains("puts")) {
          measurePuts(report);
        }
      }
    } finally {
      report.write();
    }
  }

  private void measureCeph(RateReport report, TestInfo test) throws Exception {
    try (CephPeer ceph =
        new CephPeer(Files.createDirectory(bench.directory.resolve("ceph")), test)) {
      ceph.start();
      if (PARTS.contains("writes")) {
        ceph.fillImage(MEBIBYTES);
        for (int clients : CLIENTS) {
          report.addCeph("write", clients, ceph.writes(clients, WARMUP_SECONDS, RUN_SECONDS));
        }
      }
      if (PARTS.contains("puts")) {
        report.addCeph(
            "put",
            MOST_CLIENTS,
            ceph.puts(Workloads.CHUNK_BYTES, MOST_CLIENTS, WARMUP_SECONDS, RUN_SECONDS));
      }
    }
    bench.delete("ceph");
  }

  /** Each client overwrites a random chunk of one file, and then calls fdatasync. */
  private void measurePlainFile(RateReport report) throws Exception {
    // Written in chunks, since the kernel would else cache it in large folios, and write those.
    bench.run("dd", "if=/dev/zero", "of=plain", "bs=4096", "count=" + MEBIBYTES * 256L);
    bench.run("sync", "-f", ".");
    try (FileChannel file =
        FileChannel.open(bench.directory.resolve("plain"), StandardOpenOption.WRITE)) {
      long chunks = file.size() / CHUNK_BYTES;
      Load.Workload overwrites =
          (index, clients) -> {
            byte[] chunk = new byte[CHUNK_BYTES];
            return () -> {
              long offsetBytes = ThreadLocalRandom.current().nextLong(chunks) * CHUNK_BYTES;
              file.write(ByteBuffer.wrap(Workloads.randomize(chunk)), offsetBytes);
              file.force(false);
            };
          };
      for (int clients : CLIENTS) {
        report.addPlainFile(
            clients, Load.measure(overwrites, clients, 1, Math.min(RUN_SECONDS, 10), () -> {}));
      }
    }
    bench.delete("plain");
  }

  private void measureLargeObject(RateReport report) throws Exception {
    newStore();
    try (ServiceProcess service = ServiceProcess.start(bench.launcher)) {
      Workloads workloads = workloads(service);
      workloads.fill();
      if (PARTS.contains("reads")) {
        // The JIT compiler needs a minute or more here, and slow fresh reads would flatter the
        // ratio.
        Load.measure(workloads.reads(), MOST_CLIENTS, 2 * WARMUP_SECONDS, SHORT_SECONDS, () -> {});
      }
      measureReads(report, workloads, false);
      if (PARTS.contains("writes")) {
        for (int clients : CLIENTS) {
          measureChanges(report, "write", service, workloads.patches(), clients);
        }
        measureReads(report, workloads, true);
      }
      workloads.verify();
    }
  }

  private static void measureReads(RateReport report, Workloads workloads, boolean afterWrites)
      throws Exception {
    if (PARTS.contains("reads")) {
      for (int clients : CLIENTS) {
        report.addReads(
            afterWrites,
            clients,
            Load.measure(workloads.reads(), clients, WARMUP_SECONDS, SHORT_SECONDS, () -> {}));
      }
    }
  }

  private void measurePuts(RateReport report) throws Exception {
    newStore();
    try (ServiceProcess service = ServiceProcess.start(bench.launcher)) {
      Workloads workloads = workloads(service);
      measureChanges(report, "put", service, workloads.puts(), MOST_CLIENTS);
      assertThat(service.caller().status().get("objects").getAsLong())
          .isEqualTo(workloads.putCount());
    }
  }

  private void measureChanges(
      RateReport report, String work, ServiceProcess service, Load.Workload workload, int clients)
      throws Exception {
    DiskUsage usage = new DiskUsage(service.process(), nodes);
    Load.Speed speed = Load.measure(workload, clients, WARMUP_SECONDS, RUN_SECONDS, usage);
    report.addOurs(work, clients, speed, usage);
  }

  @Test
  void filesForOneLargeObject(TestInfo test) throws Exception {
    begin(PARTS.contains("files") && STORES.contains("coreraid"));
    Path strace = Programs.require("strace", "strace", test);
    Table table = new Table(MEBIBYTES + " MiB by", "Files made on the nodes", "Of those, kept");
    bench.makeFile("file", MEBIBYTES);
    newStore();
    Set<Path> before = Set.copyOf(Trees.files(nodes));
    SyscallTrace trace = new SyscallTrace(strace, bench.directory, nodes);
    ProcessBuilder encode = bench.launcher.builder("encode", "file");
    encode.command().addAll(0, trace.wrapper());
    bench.run(encode.command().toArray(String[]::new));
    table.add("`encode`", trace.take().nodeFiles(), filesSince(before));
    bench.delete("file");

    countFiles(table, strace, "one `PUT`", service -> workloads(service).fill());
    countFiles(table, strace, "parts of 8 MiB", service -> uploadParts(service, 1));
    countFiles(table, strace, "parts of 8 MiB, ten at once", service -> uploadParts(service, 10));
    table.write("small-files");
  }

  private void countFiles(Table table, Path strace, String name, Upload upload) throws Exception {
    newStore();
    SyscallTrace trace = new SyscallTrace(strace, bench.directory, nodes);
    try (ServiceProcess service = ServiceProcess.startUnder(trace.wrapper(), bench.launcher)) {
      trace.takeWhenQuiet(1);
      Set<Path> before = Set.copyOf(Trees.files(nodes));
      upload.to(service);
      table.add(name, trace.takeWhenQuiet(QUIET_SECONDS).nodeFiles(), filesSince(before));
      assertThat(service.caller().status().get("logicalBytes").getAsLong())
          .isEqualTo((long) MEBIBYTES << 20);
    }
  }

  private long filesSince(Set<Path> before) throws IOException {
    return Trees.files(nodes).stream().filter(file -> !before.contains(file)).count();
  }

  private static void uploadParts(ServiceProcess service, int clients) throws Exception {
    try (S3Client s3 = service.caller().sdk().build()) {
      s3.createBucket(r -> r.bucket("default"));
      String id = s3.createMultipartUpload(r -> r.bucket("default").key("parts")).uploadId();
      CompletedPart[] parts = new CompletedPart[(MEBIBYTES + PART_MEBIBYTES - 1) / PART_MEBIBYTES];
      AtomicInteger last = new AtomicInteger();
      Load.Client uploader =
          () -> {
            int number = last.incrementAndGet();
            int mebibytes = Math.min(PART_MEBIBYTES, MEBIBYTES - (number - 1) * PART_MEBIBYTES);
            String etag =
                s3.uploadPart(
                        r -> r.bucket("default").key("parts").uploadId(id).partNumber(number),
                        RequestBody.fromBytes(Noise.bytes(number, mebibytes << 20)))
                    .eTag();
            parts[number - 1] = CompletedPart.builder().partNumber(number).eTag(etag).build();
          };
      Load.send((index, all) -> uploader, clients, parts.length);
      s3.completeMultipartUpload(
          r -> r.bucket("default").key("parts").uploadId(id).multipartUpload(u -> u.parts(parts)));
    }
  }
}
