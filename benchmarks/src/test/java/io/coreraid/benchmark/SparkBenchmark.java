package io.coreraid.benchmark;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assumptions.assumeThat;

import io.coreraid.hdfs.internal.provider.HdfsInit;
import io.coreraid.store.internal.health.Health;
import io.coreraid.testing.Launcher;
import io.coreraid.testing.MiniCluster;
import io.coreraid.testing.Peers;
import io.coreraid.testing.Rig;
import io.coreraid.testing.ServiceProcess;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * Spark in local mode on {@code coreraid://} beside {@code hdfs://}, on one MiniDFSCluster. It
 * needs {@code -Pclusters} too, for Spark's class path.
 */
class SparkBenchmark {
  private static final int ROUNDS = 21;
  private static final int EARLY_ROUNDS = 5;
  private static final List<String> STEPS = List.of("write", "overwrite", "read");

  @TempDir Path directory;

  /**
   * Runs in Spark's own process, and prints the place, the step and the seconds. The first round
   * warms up.
   */
  public static final class Job {
    private final Object session;

    private Job() throws ReflectiveOperationException {
      Object builder =
          Class.forName("org.apache.spark.sql.SparkSession").getMethod("builder").invoke(null);
      session = builder.getClass().getMethod("getOrCreate").invoke(builder);
    }

    public static void main(String[] places) throws ReflectiveOperationException {
      Job job = new Job();
      for (int round = 0; round <= ROUNDS; round++) {
        for (int place = 0; place < places.length; place++) {
          String table = "t" + round + "_" + place;
          String rows =
              " SELECT id, sha2(string(id), 256) AS text, id % 20 AS part FROM range(0, 200000, 1,"
                  + " 2)";
          String name = round == 0 ? "warm-up" : "" + place;
          job.time(
              name + " write",
              "CREATE TABLE "
                  + table
                  + " USING parquet PARTITIONED BY (part) LOCATION '"
                  + places[place]
                  + "/"
                  + table
                  + "' AS"
                  + rows);
          job.time(name + " overwrite", "INSERT OVERWRITE " + table + rows);
          String answer =
              job.time(
                  name + " read",
                  "SELECT sum(id), count_if(text = sha2(string(id), 256)) FROM " + table);
          if (!answer.equals("[[19999900000,200000]]")) {
            throw new IllegalStateException(answer);
          }
        }
      }
      System.exit(0);
    }

    private String time(String name, String sql) throws ReflectiveOperationException {
      long start = System.nanoTime();
      Object frame = session.getClass().getMethod("sql", String.class).invoke(session, sql);
      Object rows = frame.getClass().getMethod("collectAsList").invoke(frame);
      System.out.println(name + " " + (System.nanoTime() - start) / 1e9);
      return rows.toString();
    }
  }

  @Test
  void partitionedParquet() throws Exception {
    assumeThat(Path.of("../peers/spark/target/classpath")).as("-Pclusters").exists();
    MiniCluster cluster = MiniCluster.get();
    Rig rig =
        cluster.newStore(
            directory.resolve("coreraid-store"), HdfsInit.DEFAULT_BLOCK_BYTES, true, warning -> {});
    try (ServiceProcess service = ServiceProcess.start(new Launcher(directory))) {
      service.caller().send("PUT /default", new byte[0]);
      Peers.configure(
          directory,
          Map.of(
              "fs.coreraid.endpoint",
              service.caller().url(),
              "fs.coreraid.key.file",
              service.address().get("keyFile").getAsString(),
              // Closing a file would otherwise sleep 400 ms, and flatter us.
              "dfs.client.block.write.locateFollowingBlock.initial.delay.ms",
              "4",
              "dfs.client.block.write.locateFollowingBlock.retries",
              "13"));
      Files.copy(directory.resolve("core-site.xml"), directory.resolve("hdfs-site.xml"));
      String out =
          Peers.ok(
                  Peers.java(
                      directory,
                      Peers.classPath("spark", "hadoop-fs")
                          + ":"
                          + Path.of("target/test-classes").toAbsolutePath(),
                      "--add-opens=java.base/sun.nio.ch=ALL-UNNAMED",
                      "-Dspark.master=local[2]",
                      "-Dspark.ui.enabled=false",
                      "-Dspark.driver.host=127.0.0.1",
                      "-Dspark.driver.bindAddress=127.0.0.1",
                      Job.class.getName(),
                      "coreraid://default",
                      cluster.uri.replace("/coreraid", "/spark")))
              .out();
      Table table =
          new Table(
              "40 Parquet files", "`coreraid://`, s", "`hdfs://`, s", "Ratio", "First five rounds");
      for (String step : STEPS) {
        double[] ours = seconds(out, "0 " + step);
        double[] theirs = seconds(out, "1 " + step);
        double[] ratios = Table.ratios(ours, theirs);
        table.add(
            step,
            Table.spread(ours),
            Table.spread(theirs),
            Table.spread(ratios),
            Table.spread(Arrays.copyOf(ratios, EARLY_ROUNDS)));
      }
      table.write("spark");
    }
    assertThat(rig.scrub().health()).isEqualTo(Health.HEALTHY);
  }

  private static double[] seconds(String out, String name) {
    return out.lines()
        .filter(line -> line.startsWith(name + " "))
        .mapToDouble(line -> Double.parseDouble(line.substring(name.length())))
        .toArray();
  }
}
