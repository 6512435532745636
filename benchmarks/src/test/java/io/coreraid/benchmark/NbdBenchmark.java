package io.coreraid.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import io.coreraid.testing.NbdProcess;
import io.coreraid.testing.Programs;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInfo;
import org.junit.jupiter.api.io.TempDir;

/**
 * The same fio jobs on {@code coreraid nbd} and on Ceph's {@code rbd}, one store after the other.
 */
class NbdBenchmark {
  private static final int MEBIBYTES = 1024;
  private static final int SECONDS = Integer.getInteger("seconds", 60);
  private static final String RANDOM =
      "--rw=randwrite --bs=4k --norandommap --fsync=1 --time_based --ramp_time=15 --runtime="
          + SECONDS;
  private static final List<Map.Entry<String, String>> JOBS =
      List.of(
          Map.entry("sequential 1 MiB writes, new", "--rw=write --bs=1M --iodepth=8 --end_fsync=1"),
          Map.entry(
              "sequential 1 MiB writes, again", "--rw=write --bs=1M --iodepth=8 --end_fsync=1"),
          Map.entry("sequential 1 MiB reads", "--rw=read --bs=1M --iodepth=8 --loops=3"),
          Map.entry("durable random 4 KiB writes, depth 1", RANDOM + " --iodepth=1"),
          Map.entry("durable random 4 KiB writes, depth 32", RANDOM + " --iodepth=32"));

  @Test
  void besideCeph(@TempDir Path cluster, TestInfo test) throws Exception {
    String fio = Programs.require("fio", "fio", test).toString();
    List<JsonObject> theirs = new ArrayList<>();
    try (CephPeer ceph = new CephPeer(cluster, test)) {
      ceph.start();
      ceph.createImage(MEBIBYTES);
      for (Map.Entry<String, String> job : JOBS) {
        theirs.add(report(ceph.fio(job.getValue() + " --output-format=json", SECONDS)));
      }
    }
    Table table =
        new Table("Job", "coreraid, a second", "p99, ms", "Ceph, a second", "p99, ms", "Ratio");
    try (Bench bench = new Bench(System.getProperty("java.io.tmpdir"), false);
        NbdProcess nbd = NbdProcess.start(bench.launcher, "disk", "--size", MEBIBYTES + "M")) {
      for (int i = 0; i < JOBS.size(); i++) {
        bench.run("sync", "-f", ".");
        String line =
            fio
                + " --ioengine=nbd --uri="
                + nbd.uri()
                + " "
                + CephPeer.FIO_OPTIONS
                + " "
                + JOBS.get(i).getValue()
                + " --output-format=json";
        JsonObject ours =
            report(bench.launcher.run(bench.launcher.builder().command(line.split(" "))).out());
        table.add(
            JOBS.get(i).getKey(),
            rate(ours),
            tailMillis(ours),
            rate(theirs.get(i)),
            tailMillis(theirs.get(i)),
            rate(ours) / rate(theirs.get(i)));
      }
      nbd.stop();
    }
    table.write("nbd");
  }

  private static JsonObject report(String output) {
    JsonObject job =
        JsonParser.parseString(output.substring(output.indexOf('{')))
            .getAsJsonObject()
            .getAsJsonArray("jobs")
            .get(0)
            .getAsJsonObject();
    assertThat(job.get("error").getAsInt()).as(output).isZero();
    return job;
  }

  private static double rate(JsonObject job) {
    return job.getAsJsonObject("read").get("iops").getAsDouble()
        + job.getAsJsonObject("write").get("iops").getAsDouble();
  }

  /** Of reads, writes and flushes, the slowest kind's 99th percentile. */
  private static double tailMillis(JsonObject job) {
    return Stream.of(
            job.getAsJsonObject("read").getAsJsonObject("clat_ns"),
            job.getAsJsonObject("write").getAsJsonObject("clat_ns"),
            job.getAsJsonObject("sync").getAsJsonObject("lat_ns"))
        .filter(times -> times.has("percentile"))
        .mapToDouble(
            times -> times.getAsJsonObject("percentile").get("99.000000").getAsDouble() / 1e6)
        .max()
        .orElseThrow();
  }
}
