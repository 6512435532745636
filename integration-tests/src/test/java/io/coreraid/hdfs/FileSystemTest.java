package io.coreraid.hdfs;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;

import io.coreraid.blocks.internal.group.Group;
import io.coreraid.client.internal.api.FileMap;
import io.coreraid.client.internal.api.FileSystemApi;
import io.coreraid.hadoop.CoreRaidFileSystem;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Served;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.PrintStream;
import java.net.ConnectException;
import java.nio.file.Files;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.BlockLocation;
import org.apache.hadoop.fs.CommonPathCapabilities;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FsShell;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.io.IntWritable;
import org.apache.hadoop.io.Text;
import org.apache.hadoop.mapreduce.Job;
import org.apache.hadoop.mapreduce.lib.input.FileInputFormat;
import org.apache.hadoop.mapreduce.lib.map.TokenCounterMapper;
import org.apache.hadoop.mapreduce.lib.output.FileOutputFormat;
import org.apache.hadoop.mapreduce.lib.reduce.IntSumReducer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** {@code coreraid://} as jobs and people use it. */
class FileSystemTest extends OnCluster {
  static Configuration configure(Configuration conf, Served served) {
    conf.set("fs.coreraid.endpoint", served.caller.url());
    conf.set("fs.coreraid.access.key", served.caller.key().accessKey());
    conf.set("fs.coreraid.secret.key", served.caller.key().secretKey());
    conf.setBoolean("fs.coreraid.impl.disable.cache", true);
    return conf;
  }

  static Path path(String name) {
    return new Path("coreraid://default/" + name);
  }

  static CoreRaidFileSystem open(Served served) throws IOException {
    return (CoreRaidFileSystem) path("").getFileSystem(configure(new Configuration(), served));
  }

  static void write(FileSystem fs, String name, byte[] bytes) throws IOException {
    try (OutputStream out = fs.create(path(name))) {
      out.write(bytes);
    }
  }

  static byte[] read(FileSystem fs, String name) throws IOException {
    try (InputStream in = fs.open(path(name))) {
      return in.readAllBytes();
    }
  }

  static String shell(Configuration conf, String... args) throws Exception {
    PrintStream stdout = System.out;
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    System.setOut(new PrintStream(out, true, UTF_8));
    try {
      assertThat(new FsShell(conf).run(args)).isZero();
    } finally {
      System.setOut(stdout);
    }
    return out.toString(UTF_8);
  }

  private static String countWords(Configuration conf, String output) throws Exception {
    Job job = Job.getInstance(conf);
    job.setMapperClass(TokenCounterMapper.class);
    job.setReducerClass(IntSumReducer.class);
    job.setOutputKeyClass(Text.class);
    job.setOutputValueClass(IntWritable.class);
    FileInputFormat.addInputPath(job, path("in"));
    FileInputFormat.setMinInputSplitSize(job, 5 * BLOCK);
    FileOutputFormat.setOutputPath(job, path(output));
    assertThat(job.waitForCompletion(false)).isTrue();
    return shell(conf, "-cat", path(output + "/part-*").toString());
  }

  @Test
  void theShellAndAWordCountWorkAlsoWithADataNodeDown() throws Exception {
    newStore(BLOCK, true);
    String text = "one two two three three three\n".repeat(45_000);
    String local = Files.writeString(directory.resolve("words"), text).toString();
    try (Served served = new Served(rig, "repair-delay = 1h")) {
      Configuration conf = configure(new Configuration(), served);
      conf.set("hadoop.tmp.dir", directory.resolve("tmp").toString());
      conf.set("mapreduce.jobtracker.staging.root.dir", directory.resolve("staging").toString());
      conf.set("mapreduce.client.completion.pollinterval", "100");
      shell(conf, "-mkdir", path("in").toString());
      for (int copies = 1; copies <= 2; copies++) {
        shell(conf, "-put", local, path("in/" + copies).toString());
        assertThat(shell(conf, "-ls", path("in").toString()))
            .contains(text.length() + " ", "coreraid://default/in/" + copies);
        assertThat(shell(conf, "-cat", path("in/1").toString()).equals(text)).isTrue();
        int lines = 45_000 * copies;
        assertThat(countWords(conf, "out" + copies).lines())
            .containsExactly("one\t" + lines, "three\t" + 3 * lines, "two\t" + 2 * lines);
        if (copies == 1) {
          cluster.stop(rig, List.of(ring().get(2)));
        }
      }
    }
  }

  @Test
  void aViewInThePathStaysInForceAndShowsTheSameBytes() throws Exception {
    newStore(BLOCK, true);
    put("d/a", GROUP);
    try (Served served = new Served(rig, Served.NO_UPKEEP);
        CoreRaidFileSystem fs = open(served)) {
      fs.update(path("@view=log/d/a"), 4096, new byte[4096], 0, 4096);
      Arrays.fill(model.get("d/a"), 4096, 8192, (byte) 0);
      assertThat(served.caller.metric("node_read_bytes_total{by=\"clients\"}")).isEqualTo(4096);
      assertThat(
              served.caller.job("scrub", "").getAsJsonObject("result").get("health").getAsString())
          .isEqualTo("healthy");
      assertThat(fs.listStatus(path("@view=scan/d")))
          .extracting(FileStatus::getPath)
          .containsExactly(path("@view=scan/d/a"));
      for (String view : List.of("scan", "random")) {
        assertThat(Arrays.mismatch(read(fs, "@view=" + view + "/d/a"), model.get("d/a")))
            .isEqualTo(-1);
      }
    }
  }

  @Test
  void aStreamMakesOneVersionHoweverOftenItIsFlushed() throws Exception {
    try (Served served = Served.in(directory);
        CoreRaidFileSystem fs = open(served)) {

      served
          .caller
          .send(
              "POST /_coreraid/v1/versioning/change",
              "{\"bucket\":\"default\",\"on\":true}".getBytes(UTF_8))
          .ok();
      write(fs, "a", new byte[] {9});
      for (boolean fresh : new boolean[] {true, false}) {
        try (var out = fresh ? fs.create(path("a")) : fs.append(path("a"))) {
          out.write(1);
          out.hflush();
          out.write(2);
        }
      }
      Invariants.assertHolds(
          served.rig,
          Map.of("a", new byte[] {1, 2, 1, 2}, "a@1", new byte[] {1, 2}, "a@2", new byte[] {9}));
    }
  }

  @Test
  void readsBypassTheRaidNodeAndTasksLearnWhereTheBlocksAre() throws Exception {
    newStore(BLOCK, true);
    put("a", GROUP + 9000);
    try (Served served = new Served(rig, Served.NO_UPKEEP);
        CoreRaidFileSystem fs = open(served)) {
      BlockLocation[] locations = fs.getFileBlockLocations(path("a"), BLOCK + 1, BLOCK);
      assertThat(locations)
          .extracting(BlockLocation::getOffset)
          .containsExactly((long) BLOCK, 2L * BLOCK);
      assertThat(locations[0].getNames()[0])
          .endsWith(":" + cluster.dataNode(rig, ring().get(1)).getXferPort());
      cluster.stop(rig, ring().subList(0, 2));
      assertThat(read(fs, "a")).isEqualTo(model.get("a"));
      assertThat(served.caller.metric("node_read_bytes_total{by=\"clients\"}")).isZero();
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void filesAreUpdatedAndCutAndNobodyMixesTwoVersions(boolean onHdfs) throws Exception {
    if (onHdfs) {
      newStore(BLOCK, true);
    }
    try (Served served = onHdfs ? new Served(rig, "check-interval = 100ms") : Served.in(directory);
        CoreRaidFileSystem fs = open(served)) {
      byte[] bytes = Noise.bytes(1, 2 * GROUP + 5);
      write(fs, "a b/c:d%", bytes);
      write(fs, "small", new byte[] {1, 2, 3});
      fs.update(path("a b/c:d%"), 70_000, new byte[20], 5, 10);
      Arrays.fill(bytes, 70_000, 70_010, (byte) 0);
      assertThat(fs.truncate(path("a b/c:d%"), GROUP + 1)).isTrue();
      assertThat(fs.listStatus(path("a b")))
          .extracting(FileStatus::getPath)
          .containsExactly(path("a b/c:d%"));
      assertThat(read(fs, "a b/c:d%")).isEqualTo(Arrays.copyOf(bytes, GROUP + 1));
      assertThat(
              Stream.of(
                      CommonPathCapabilities.FS_TRUNCATE,
                      CommonPathCapabilities.FS_CONCAT,
                      CommonPathCapabilities.FS_PERMISSIONS)
                  .map(name -> assertDoesNotThrow(() -> fs.hasPathCapability(path(""), name))))
          .containsExactly(true, false, true);

      // A client that has read a version may finish it again from its cache, so this one is new.
      try (CoreRaidFileSystem fresh = open(served);
          InputStream moved = fresh.open(path("small"));
          InputStream replaced = fresh.open(path("a b/c:d%"))) {
        write(fs, "a b/c:d%", new byte[9]);
        write(fs, "mate", new byte[9]);
        served.caller.job("compact", "");
        Served.eventually()
            .ignoreExceptions()
            .untilAsserted(() -> Invariants.assertNoLeak(served.rig));
        assertThat(moved.readAllBytes()).containsExactly(1, 2, 3);
        assertThatThrownBy(replaced::readAllBytes).hasMessageContaining("changed");
      }
      OutputStream overtaken = fs.append(path("small"));
      overtaken.write(4);
      fs.rename(path("small"), path("renamed"));
      write(fs, "small", new byte[3]);
      assertThatThrownBy(overtaken::close).hasMessageContaining("changed or replaced");
      assertThat(read(fs, "small")).containsExactly(0, 0, 0);
      served.close();
      assertThatThrownBy(() -> fs.exists(path("small"))).isInstanceOf(ConnectException.class);
    }
  }

  @Test
  void aClientOfFormat1IsToldWhereBlocksAreButNotHowToReadThem() throws Exception {
    newStore(BLOCK, false);
    put("a", GROUP);
    FileMap old = rig.query(new FileSystemApi.Locate(Rig.BUCKET, "a", null)::in);
    FileMap current = rig.query(new FileSystemApi.Locate(Rig.BUCKET, "a", 2)::in);
    assertThat(old.direct()).isNull();
    assertThat(current.direct()).isNotNull();
    Group whole = current.group(0).group();
    assertThat(old.group(0).group().blocks())
        .hasSize(36)
        .allSatisfy(
            (cell, block) -> assertThat(block).isEqualTo(whole.block(cell).withExtents(List.of())));
  }
}
