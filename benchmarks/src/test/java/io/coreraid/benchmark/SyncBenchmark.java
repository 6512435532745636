package io.coreraid.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Programs;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInfo;

/** {@code sync} beside {@code rsync -a}, on a tree of small files and on one large file. */
class SyncBenchmark {
  private static final int FILES = 100_000;
  private static final int ROUNDS = 7;

  @Test
  void besideRsync(TestInfo test) throws Exception {
    String rsync = Programs.require("rsync", "rsync", test).toString();
    try (Bench bench = new Bench(System.getProperty("java.io.tmpdir"), false)) {
      for (int i = 0; i < FILES; i++) {
        Path directory =
            Files.createDirectories(bench.directory.resolve("tree/" + i / 5000 + "/" + i / 100));
        Files.write(directory.resolve("file-" + i), Noise.bytes(i, 1000));
      }
      Files.createDirectory(bench.directory.resolve("large"));
      bench.makeFile("large/file", 1024);
      bench.launcher.ok("init");
      bench.launcher.ok("sync", "large");
      bench.run(rsync, "-a", "large", "copy/");
      bench.command("first", "sync tree");
      bench.time("rsync first", () -> bench.run(rsync, "-a", "tree", "copy/"));
      long written = 0;
      long read = 0;
      for (int round = 0; round < ROUNDS; round++) {
        JsonObject same = bench.command("unchanged", "sync tree");
        assertThat(same.get("unchanged").getAsLong()).isEqualTo(FILES);
        assertThat(same.get("bytesWritten").getAsLong()).isZero();
        bench.time("rsync unchanged", () -> bench.run(rsync, "-a", "tree", "copy/"));
        try (FileChannel file =
            FileChannel.open(bench.directory.resolve("large/file"), StandardOpenOption.WRITE)) {
          file.write(ByteBuffer.wrap(Noise.bytes(-1 - round, 8192)), 123_456_789L * (round + 1));
        }
        JsonObject changed = bench.command("changed", "sync large");
        written = Math.max(written, changed.get("bytesWritten").getAsLong());
        read = Math.max(read, changed.get("bytesRead").getAsLong());
        bench.time("rsync changed", () -> bench.run(rsync, "-a", "large", "copy/"));
      }
      bench.launcher.ok("get", "large/file", "back");
      bench.requireSame("large/file", "back");

      Table table = new Table("Run", "`sync`, s", "`rsync -a`, s", "Ratio");
      for (String run : List.of("first", "unchanged", "changed")) {
        table.add(
            run,
            Table.spread(bench.seconds(run)),
            Table.spread(bench.seconds("rsync " + run)),
            bench.ratio(run, "rsync " + run));
      }
      table.add("changed: most bytes read and written at the nodes", read + ", " + written, "", "");
      table.write("sync");
    }
  }
}
