package io.coreraid.benchmark;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.testing.Programs;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.LongStream;
import org.junit.jupiter.api.TestInfo;

/**
 * A Ceph cluster on loopback: one monitor and nine BlueStore OSDs on files, with an RS 6+3 pool
 * that allows overwrites. It has no manager, which I/O does not need and which would take processor
 * time from the OSDs. RADOS acknowledges a write only when it is durable, and the client's cache is
 * off. The daemons are children of this process.
 */
final class CephPeer implements AutoCloseable {
  static final String FIO_OPTIONS = "--name=disk --direct=1 --refill_buffers --randrepeat=0";

  private static final int OSDS = 9;
  private static final int PATIENCE_SECONDS = 600;
  private static final Map<String, String> PACKAGES =
      Map.of(
          "ceph-mon", "ceph-mon",
          "ceph-osd", "ceph-osd",
          "monmaptool", "ceph-base",
          "ceph", "ceph-common",
          "rados", "ceph-common",
          "rbd", "ceph-common",
          "fio", "fio");

  /** The disk is virtual and may claim to rotate, so Ceph is told to use its settings for SSDs. */
  private static final String CONFIGURATION =
      """
      [global]
      fsid = %1$s
      mon_host = %2$s
      ms_bind_msgr1 = false
      auth_client_required = none
      auth_cluster_required = none
      auth_service_required = none
      run_dir = %3$s
      crash_dir = %3$s
      log_file = %3$s/$name.log
      osd_crush_chooseleaf_type = 0
      osd_pool_default_pg_autoscale_mode = off
      [mon]
      mon_data = %3$s/$name
      mon_cluster_log_file = %3$s/cluster.log
      [osd]
      public_addr = 127.0.0.1
      cluster_addr = 127.0.0.1
      osd_data = %3$s/$name
      osd_class_update_on_start = false
      osd_memory_target = 1073741824
      bluestore_block_size = 8589934592
      bluestore_min_alloc_size = 4096
      bluestore_debug_enforce_settings = ssd
      [client]
      rbd_cache = false
      """;

  /** A run's speed, and what the OSDs wrote during it. */
  record Run(Load.Speed speed, DiskUsage.Written written) {}

  private final Path directory;
  private final Map<String, Path> programs = new HashMap<>();
  private final List<Process> children = new CopyOnWriteArrayList<>();
  private final List<Process> osds = new ArrayList<>();
  private final Thread stopAtExit = new Thread(this::stop);

  /** Skips the test, with a notice, if a program is missing. */
  CephPeer(Path directory, TestInfo test) {
    this.directory = directory;
    PACKAGES.forEach((name, from) -> programs.put(name, Programs.require(name, from, test)));
    Runtime.getRuntime().addShutdownHook(stopAtExit);
  }

  void start() throws Exception {
    UUID cluster = UUID.randomUUID();
    String address;
    try (ServerSocket free = new ServerSocket(0, 1, InetAddress.getByName("127.0.0.1"))) {
      address = "[v2:127.0.0.1:" + free.getLocalPort() + "]";
    }
    Files.writeString(
        directory.resolve("ceph.conf"), CONFIGURATION.formatted(cluster, address, directory));
    run("monmaptool --create --fsid " + cluster + " --addv a " + address + " monmap");
    run("ceph-mon --id a --mkfs --monmap monmap");
    spawn("ceph-mon --id a --foreground", "mon.out");
    for (int id = 0; id < OSDS; id++) {
      UUID osd = UUID.randomUUID();
      run("ceph osd new " + osd + " " + id);
      Files.createDirectory(directory.resolve("osd." + id));
      run("ceph-osd --id " + id + " --mkfs --osd-uuid " + osd);
      osds.add(spawn("ceph-osd --id " + id + " --foreground", "osd." + id + ".out"));
    }
    awaitOsds();
    run("ceph osd erasure-code-profile set rs plugin=isa k=6 m=3 crush-failure-domain=osd");
    run("ceph osd pool create data 32 32 erasure rs");
    run("ceph osd pool set data allow_ec_overwrites true");
  }

  private void awaitOsds() throws Exception {
    long deadlineNanos = System.nanoTime() + SECONDS.toNanos(PATIENCE_SECONDS);
    while (!run("ceph osd stat").contains(OSDS + " up")) {
      assertThat(osds).as("Ceph's OSDs").allMatch(Process::isAlive);
      assertThat(deadlineNanos - System.nanoTime()).as("time for the OSDs to start").isPositive();
      SECONDS.sleep(1);
    }
  }

  /** RBD keeps an image's header in a replicated pool. */
  void createImage(int mebibytes) throws Exception {
    run("ceph osd pool create headers 8 8");
    run("rbd pool init headers");
    run("rbd create headers/disk --data-pool data --size " + mebibytes + "M");
  }

  void fillImage(int mebibytes) throws Exception {
    createImage(mebibytes);
    fio("--rw=write --bs=4M --iodepth=4", 0);
  }

  /** Random writes to the image, with one in flight for each client. */
  Run writes(int clients, int warmupSeconds, int seconds) throws Exception {
    String job = "--rw=randwrite --bs=4k --norandommap --time_based --iodepth=" + clients;
    if (warmupSeconds > 0) {
      fio(job + " --runtime=" + warmupSeconds, warmupSeconds);
    }
    DiskUsage.Written before = DiskUsage.Written.by(osds);
    fio(job + " --write_lat_log=writes --runtime=" + seconds, seconds);
    DiskUsage.Written written = DiskUsage.Written.by(osds).minus(before);
    long[] quarters = new long[4];
    LongStream.Builder latenciesNanos = LongStream.builder();
    // A line for each write: when it ended, in milliseconds, and its latency.
    for (String line : Files.readAllLines(directory.resolve("writes_lat.1.log"))) {
      String[] fields = line.split(", ");
      int quarter = (int) (4 * Long.parseLong(fields[0]) / SECONDS.toMillis(seconds));
      if (quarter < 4) {
        quarters[quarter]++;
      }
      latenciesNanos.add(Long.parseLong(fields[1]));
    }
    return new Run(Load.Speed.of(seconds, quarters, latenciesNanos.build()), written);
  }

  /** Puts of new objects straight to RADOS, with no S3 gateway. The tool gives no percentiles. */
  Run puts(int bytes, int clients, int warmupSeconds, int seconds) throws Exception {
    String job = " write --pool data -b " + bytes + " --no-cleanup -t " + clients;
    if (warmupSeconds > 0) {
      run("rados bench " + warmupSeconds + job, warmupSeconds);
    }
    DiskUsage.Written before = DiskUsage.Written.by(osds);
    String report = run("rados bench " + seconds + job, seconds);
    DiskUsage.Written written = DiskUsage.Written.by(osds).minus(before);
    double puts = number(report, "Total writes made:");
    // The line for each second gives the puts in flight, those begun, and then those finished.
    String finishedBy = " *%d +\\d+ +\\d+";
    int quarter = Math.max(1, seconds / 4);
    int end = seconds - 1;
    double inLastQuarter =
        number(report, finishedBy.formatted(end))
            - number(report, finishedBy.formatted(end - quarter));
    return new Run(
        new Load.Speed(
            (long) puts,
            puts / number(report, "Total time run:"),
            number(report, finishedBy.formatted(quarter)) / quarter,
            inLastQuarter / quarter,
            Double.NaN,
            Double.NaN,
            1e3 * number(report, "Max latency\\(s\\):")),
        written);
  }

  /** The number that follows a pattern at the start of a line. */
  private static double number(String report, String pattern) {
    Matcher match = Pattern.compile("(?m)^" + pattern + " +([0-9.]+)").matcher(report);
    assertThat(match.find()).as("%s in %s", pattern, report).isTrue();
    return Double.parseDouble(match.group(1));
  }

  String fio(String job, int seconds) throws Exception {
    return run(
        "fio --ioengine=rbd --pool=headers --rbdname=disk " + FIO_OPTIONS + " " + job, seconds);
  }

  private String run(String command) throws Exception {
    return run(command, 0);
  }

  /** Runs a command that must succeed and should take so long, and returns its output. */
  private String run(String command, int seconds) throws Exception {
    Process process = spawn(command, "command.out");
    boolean ended = process.waitFor(seconds + PATIENCE_SECONDS, SECONDS);
    String output = Files.readString(directory.resolve("command.out"));
    assertThat(ended && process.exitValue() == 0).as("%s: %s", command, output).isTrue();
    return output;
  }

  private Process spawn(String command, String outputFile) throws IOException {
    String[] words = command.split(" ");
    words[0] = programs.get(words[0]).toString();
    ProcessBuilder builder = new ProcessBuilder(words).directory(directory.toFile());
    // Nothing may lead a command to another cluster.
    builder.environment().keySet().removeIf(name -> name.startsWith("CEPH_"));
    builder.environment().put("CEPH_CONF", directory.resolve("ceph.conf").toString());
    builder.redirectErrorStream(true).redirectOutput(directory.resolve(outputFile).toFile());
    Process process = builder.start();
    children.add(process);
    return process;
  }

  private void stop() {
    for (Process child : children) {
      if (child.isAlive()) {
        child.descendants().forEach(ProcessHandle::destroyForcibly);
        child.destroyForcibly();
      }
    }
    children.forEach(child -> child.onExit().join());
  }

  @Override
  public void close() {
    stop();
    Runtime.getRuntime().removeShutdownHook(stopAtExit);
  }
}
