package io.coreraid.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import io.coreraid.testing.Noise;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/**
 * Whole commands of the release, with the start of the JVM, on the default store in a 512 MiB heap.
 * Each round runs ours and the peer one after the other. {@code -Doptions=} adds options for the
 * JVM, and {@code -Dmebibytes=4096} sets the size.
 */
class CommandBenchmark {
  private static final String DISK = System.getProperty("java.io.tmpdir");
  private static final Map<String, String> PLACES =
      new TreeMap<>(Map.of("disk", DISK, "tmpfs", "/dev/shm"));
  private static final int ROUNDS = Integer.getInteger("rounds", 5);
  private static final String NODE = "coreraid-store/nodes/0";

  /** A program that does nothing. */
  public static final class Empty {
    public static void main(String[] args) {}
  }

  private static void row(
      Table table, Bench bench, String place, String ours, String peer, String target) {
    table.add(
        place,
        ours,
        Table.spread(bench.seconds(ours)),
        peer,
        Table.spread(bench.seconds(peer)),
        bench.ratio(ours, peer),
        target);
  }

  private static void get(Bench bench, String name, String file) throws Exception {
    bench.command(name, "get " + file + " out");
    bench.requireSame(file, "out");
  }

  private static JsonObject repair(Bench bench, String name) throws Exception {
    bench.launcher.ok("node", "replace", "0");
    JsonObject result = bench.command(name, "repair");
    assertThat(bench.launcher.ok("scrub", "--json").json().get("health").getAsString())
        .isEqualTo("healthy");
    return result;
  }

  @Test
  void besidePlainCopies() throws Exception {
    Table table = new Table("Place", "Command", "Seconds", "Peer", "Seconds", "Ratio", "Target");
    for (Map.Entry<String, String> place : PLACES.entrySet()) {
      try (Bench bench = new Bench(place.getValue(), true)) {
        bench.makeFile("file", Integer.getInteger("mebibytes", 4096));
        for (int round = 0; round < ROUNDS; round++) {
          roundOfCopies(bench);
        }
        bench.subtract("`coreraid cat`, less its start", "our cat", "start of cat");
        bench.subtract("`repair`, less its start", "`repair`", "start of repair");
        String target = place.getKey().equals("disk") ? "1.15" : "1.5";
        row(table, bench, place.getKey(), "`encode`", "write and sync", target);
        row(table, bench, place.getKey(), "`encode -`", "write and sync", target);
        row(table, bench, place.getKey(), "`get`", "`cp`", "1.3");
        row(table, bench, place.getKey(), "`get`, node lost", "`get`", "1.5");
        row(table, bench, place.getKey(), "`coreraid cat`, less its start", "`cat`", "1.5");
        row(
            table,
            bench,
            place.getKey(),
            "`repair`, less its start",
            "its reads and writes",
            "1.5");
      }
    }
    table.write("commands");
  }

  private static void roundOfCopies(Bench bench) throws Exception {
    bench.launcher.ok("init");
    bench.shell("`encode -`", "cat file | \"$0\" encode - --as file");
    bench.run("sh", "-c", "\"$0\" cat file | cmp - file", bench.launcher.script().toString());
    bench.delete("coreraid-store");

    bench.launcher.ok("init");
    long stored = bench.command("`encode`", "encode file").get("bytesWritten").getAsLong();
    bench.shell("`cat`", "cat file > /dev/null");
    bench.shell("start of cat", "\"$0\" cat file --length 1 > /dev/null");
    bench.shell("our cat", "\"$0\" cat file > /dev/null");
    bench.time("`cp`", () -> bench.run("cp", "file", "out"));
    bench.delete("out");
    get(bench, "`get`", "file");
    bench.command("start of repair", "ls");
    bench.delete(NODE);
    get(bench, "`get`, node lost", "file");
    JsonObject repair = repair(bench, "`repair`");
    bench.plainly(
        "its reads and writes",
        "file",
        repair.get("bytesRead").getAsLong(),
        repair.get("bytesWritten").getAsLong());
    bench.delete("coreraid-store");
    bench.plainly("write and sync", "file", 0, stored);
  }

  @Test
  void besideAnEmptyJvm() throws Exception {
    Table table = new Table("Place", "Empty JVM, s", "`ls`, s more", "`stat`", "`update` of 4 KiB");
    String java = System.getProperty("java.home") + "/bin/java";
    String classes =
        Path.of(Empty.class.getProtectionDomain().getCodeSource().getLocation().toURI()).toString();
    for (Map.Entry<String, String> place : PLACES.entrySet()) {
      try (Bench bench = new Bench(place.getValue(), false)) {
        bench.makeFile("file", 2048);
        bench.launcher.ok("encode", "file");
        for (int round = 0; round < 21; round++) {
          long offset = round * 100_000_000L;
          Files.write(bench.directory.resolve("change"), Noise.bytes(-1 - round, 4096));
          bench.time("empty", () -> bench.run(java, "-cp", classes, Empty.class.getName()));
          assertThat(bench.command("ls", "ls").toString()).contains("\"file\"");
          assertThat(bench.command("stat", "stat file").get("size").getAsLong())
              .isEqualTo(2L << 30);
          bench.command("update", "update file --data change --offset " + offset);
          bench.run(
              "dd", "if=change", "of=file", "conv=notrunc", "oflag=seek_bytes", "seek=" + offset);
        }
        get(bench, "get", "file");
        double[] empty = bench.seconds("empty");
        Function<String, String> more =
            name ->
                Table.spread(
                    IntStream.range(0, empty.length)
                        .mapToDouble(i -> bench.seconds(name)[i] - empty[i])
                        .toArray());
        table.add(
            place.getKey(),
            Table.spread(empty),
            more.apply("ls"),
            more.apply("stat"),
            more.apply("update"));
      }
    }
    table.write("start");
  }

  @Test
  void tenTimesTheData() throws Exception {
    Table table = new Table("Command", "410 MiB, s", "4,100 MiB, s", "Ratio");
    try (Bench bench = new Bench(DISK, true)) {
      bench.makeFile("small", 410);
      bench.makeFile("large", 4100);
      for (int round = 0; round < 3; round++) {
        for (String file : List.of("small", "large")) {
          bench.launcher.ok("init");
          bench.time(
              "encode -" + file,
              () ->
                  bench.run(
                      "sh",
                      "-c",
                      "cat $1 | \"$0\" encode - --as $1",
                      bench.launcher.script().toString(),
                      file));
          get(bench, "piped", file);
          bench.delete("coreraid-store");
          bench.launcher.ok("init");
          bench.command("encode" + file, "encode " + file);
          get(bench, "get" + file, file);
          bench.delete(NODE);
          repair(bench, "repair" + file);
          bench.command("scrub" + file, "scrub");
          bench.delete("coreraid-store");
        }
      }
      for (String name : List.of("encode", "encode -", "get", "repair", "scrub")) {
        table.add(
            "`" + name + "`",
            Table.spread(bench.seconds(name + "small")),
            Table.spread(bench.seconds(name + "large")),
            bench.ratio(name + "large", name + "small"));
      }
    }
    table.write("growth");
  }

  /** par2 gets as few blocks as suit it: 18 of data and 18 of parity, like a group of ours. */
  @Test
  void besidePar2() throws Exception {
    Table table = new Table("Work", "par2, s", "coreraid, s", "Ratio");
    try (Bench bench = new Bench(DISK, true)) {
      bench.makeFile("file", 2048);
      for (int round = 0; round < 3; round++) {
        bench.run("cp", "file", "copy");
        bench.time(
            "par2 create",
            () -> bench.run("par2", "create", "-qq", "-b18", "-c18", "-n1", "p", "copy"));
        bench.run("dd", "if=/dev/zero", "of=copy", "bs=1M", "count=227", "conv=notrunc");
        bench.time("par2 repair", () -> bench.run("par2", "repair", "-qq", "-p", "p.par2"));
        bench.requireSame("file", "copy");
        bench.launcher.ok("init");
        bench.command("create", "encode file");
        bench.delete(NODE);
        repair(bench, "repair");
        get(bench, "get", "file");
        bench.delete("coreraid-store");
      }
      for (String work : List.of("create", "repair")) {
        table.add(
            work,
            Table.spread(bench.seconds("par2 " + work)),
            Table.spread(bench.seconds(work)),
            bench.ratio("par2 " + work, work));
      }
    }
    table.write("par2");
  }
}
