package io.coreraid.cli;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonArray;
import io.coreraid.cli.internal.console.TempDirectory;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import picocli.CommandLine.Command;

class CommandsTest {
  private static final int ROW = 6 * 8192;

  @TempDir Path directory;

  private Shell shell;
  private byte[] original;

  @BeforeEach
  void store() throws IOException {
    shell = new Shell(directory);
    assertThat(shell.ok("init --block-size 8KiB").err()).contains("does not protect");
    original = shell.file("a", 3 * ROW);
    assertThat(shell.ok("--json put ~/a").number("bytesWritten")).isEqualTo(6 * ROW);
  }

  @Test
  void jsonHasTheFieldsThatScriptsRelyOn() {
    Shell.Outcome status = shell.ok("status --json");
    assertThat(
            Stream.of("objects", "logicalBytes", "storedBytes", "nodeFailuresTolerated")
                .map(status::number))
        .containsExactly(1L, 3L * ROW, 6L * ROW, 4L);
    assertThat(status.json().get("kernel").getAsString()).startsWith("vector");
    assertThat(shell.ok("ls --json").out())
        .startsWith("{\"objects\":[{\"name\":\"a\",\"size\":147456,");
    JsonArray blocks = shell.ok("stat a --json").json().getAsJsonArray("blocks");
    assertThat(blocks).hasSize(36);
    assertThat(blocks.get(10).toString())
        .startsWith("{\"group\":0,\"row\":1,\"column\":1,\"node\":2,\"length\":8192");
    assertThat(shell.ok("block 0 1 1").bytes())
        .isEqualTo(Arrays.copyOfRange(original, 7 * 8192, 8 * 8192));
    assertThat(shell.ok("node ls --json").json().getAsJsonArray("nodes")).hasSize(9);
    assertThat(shell.ok("get a ~/out --json").number("bytesRead")).isEqualTo(3 * ROW);
    assertThat(shell.ok("cat a --length 1 --json").err()).contains("\"bytesRead\":4096");
    Shell.Outcome update =
        shell.pipe(new byte[4096], "update", "a", "--offset", "4K", "--data", "-", "--json");
    assertThat(update.out().replaceFirst("[0-9a-f]{32}-1", "TAG"))
        .contains(
            "\"strategy\":\"delta\",\"estimates\":{\"auto\":32768,\"delta\":32768,\"reencode\":53248},\"etag\":\"TAG\",\"bytesRead\":32768");
  }

  @Test
  void editsReadBack() throws IOException {
    byte[] patch = shell.file("patch", 100);
    shell.ok("update a --offset 1.5k --data ~/patch --strategy REENCODE");
    shell.ok("truncate a --size 2kb");
    shell.ok("append a ~/patch");
    shell.ok("mv a dir/");
    assertThat(shell.ok("cat dir/a --offset 1536 --length 100").bytes()).isEqualTo(patch);
    assertThat(shell.ok("cat dir/a --offset 2048").bytes()).isEqualTo(patch);
    assertThat(shell.ok("update dir/a --from ~/a --quiet").out()).isEmpty();
    assertThat(shell.ok("get dir/a -").bytes()).isEqualTo(original);
    assertThat(shell.pipe(patch, "update", "dir/a", "--from", "-").exitCode()).isZero();
    assertThat(shell.ok("cat dir/a").bytes()).isEqualTo(patch);
    shell.ok("mv dir other");
    assertThat(shell.ok("ls --json").names("objects")).containsExactly("other/a");
    assertThat(shell.run("rm other").err()).contains("add -r");
    shell.ok("rm -r other");
    assertThat(shell.ok("status --json").number("storedBytes")).isZero();
  }

  @Test
  void bucketsAreApartAndListingsPage() {
    for (String name : List.of("@x", "line\nbreak", "z")) {
      assertThat(shell.pipe(new byte[1], "--bucket", "b", "encode", "-", "--as", name).exitCode())
          .isZero();
    }
    assertThat(shell.ok("ls --bucket b").out()).hasLineCount(3).contains("line\\x0abreak");
    assertThat(shell.ok("ls --bucket b --json --limit 1").json().get("next").getAsString())
        .isEqualTo("@x");
    assertThat(shell.ok("ls --bucket b --json --after @x").names("objects"))
        .containsExactly("line\nbreak", "z");
    assertThat(shell.run("cat z").exitCode()).isEqualTo(3);
  }

  @Test
  void exitCodesFollowTheDamage() throws IOException {
    TempDirectory.deleteTree(directory.resolve("store/nodes/2"));
    Shell.Outcome status = shell.run("status");
    assertThat(status.exitCode()).isEqualTo(4);
    assertThat(status.out()).contains("coreraid node replace 2");
    assertThat(shell.ok("stat a").out()).contains("2!");
    assertThat(shell.ok("cat a").err()).contains("decoded around");
    assertThat(shell.run("repair").exitCode()).isEqualTo(4);
    assertThat(shell.run("scrub").exitCode()).isEqualTo(4);
    shell.ok("node replace ~/store/nodes/2 ~/new");
    assertThat(shell.ok("scrub --repair --json").number("byXor")).isEqualTo(4);
    Files.delete(directory.resolve("store/catalog.db"));
    assertThat(shell.run("ls").err()).contains("coreraid recover");
    shell.ok("recover");
    shell.ok("status");
    IntStream.range(3, 9)
        .forEach(
            node ->
                TempDirectory.deleteTree(directory.resolve("store/nodes/" + node + "/containers")));
    assertThat(shell.run("status").exitCode()).isEqualTo(5);
    assertThat(shell.run("repair --json").out()).contains("\"unrecoverable\":[\"a\"]");
    byte[] precious = shell.file("out", 5);
    assertThat(shell.run("get a ~/out").exitCode()).isEqualTo(5);
    assertThat(directory.resolve("out")).hasBinaryContent(precious);
    IntStream.range(3, 9)
        .forEach(node -> TempDirectory.deleteTree(directory.resolve("store/nodes/" + node)));
    for (String line : List.of("repair", "scrub --repair")) {
      Shell.Outcome withoutMajority = shell.run(line);
      assertThat(withoutMajority.exitCode()).isEqualTo(5);
      assertThat(withoutMajority.out()).contains("unrecoverable: a");
    }
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "encode ~/a ~/missing | 1 | no such file",
        "encode ~/a ~/store/../a | 2 | both be named",
        "encode - | 2 | --as NAME",
        "encode ~/a --as x --bucket No | 2 | lower-case",
        "encode ~/a --store ~/nowhere | 3 | no store",
        "update a --offset 1g --data ~/a | 2 | past the end",
        "update a --offset 0 --data ~/missing | 1 | no such file",
        "update a --offset -1 --data ~/a | 2 | not a size",
        "update a --offset 0 | 2 | --data FILE",
        "update a --from ~/store | 2 | not a regular file",
        "update b --from ~/a | 3 | no object 'b'",
        "truncate a --size 6t | 2 | at most",
        "truncate a --size 9999999999t | 2 | too large",
        "cat a --offset 1m | 2 | past the end",
        "get a ~/missing/x | 1 | no such file",
        "get -r a ~/out | 3 | nothing under",
        "mv b c | 3 | no object",
        "rm -r b | 3 | no object",
        "ls --bucket other | 3 | no bucket",
        "block 9 0 0 | 3 | no group",
        "block 0 4 0 | 2 | rows 0 to 3",
        "node replace 77 | 3 | no node",
        "node replace 1 ~/blank | 1 | is online",
        "node add ~/store/nodes/1 | 2 | is node 1 already",
        "get a ~/newdir/ | 1 | no such file",
        "mv a bad\uFFFD | 2 | not UTF-8",
        "node drain 1 | 1 | needs 9 nodes",
        "init | 1 | already a store",
        "init --store ~/s --code 6,9,3 | 2 | impossible",
        "init --store ~/s --code 255,200,254 | 2 | 4096 blocks",
        "init --store ~/s --block-size 1000 | 2 | multiple of 4 KiB",
        "init --store ~/s --block-size 1g | 2 | 256 MiB",
        "init --store ~/s --code 9,6,3 --node ~/x --node ~/y | 2 | needs 9 nodes",
        "init --store ~/s --node ~/x | 2 | at least 2",
        "init --store ~/s --node ~/x --node ~/x/y | 2 | overlap",
        "init --store ~/s --node ~/x --node ~/store | 1 | not empty",
        "init --store ~/s --node ~/x --node ~/store/nodes/0 | 1 | another store",
        "recover --store ~/s | 3 | found no node",
        "frobnicate | 2 | --help"
      })
  void badInputGetsOneLineAndChangesNothing(String line, int exitCode, String message)
      throws IOException {
    Map<String, String> before = shell.describe("", false);
    Shell.Outcome outcome = shell.run(line);
    assertThat(outcome.err()).hasLineCount(1).contains(message);
    assertThat(outcome.exitCode()).isEqualTo(exitCode);
    assertThat(outcome.out()).isEmpty();
    assertThat(shell.describe("", false)).isEqualTo(before);
  }

  @Test
  void namesAreLimited() {
    shell.ok("mv a " + "é".repeat(512));
    assertThat(shell.run("encode ~/a --as x" + "é".repeat(512)).err()).contains("1 to 1024 bytes");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "encode ~/b",
        "update a --offset 5 --data ~/b",
        "update a --from ~/b",
        "append a ~/b",
        "truncate a --size 9",
        "mv a c",
        "rm a",
        "repair",
        "compact",
        "node add ~/more",
        "node drain 0",
        "node rebalance",
        "scrub --repair"
      })
  void aDryRunChangesNothingAndPlansWhatARealRunWrites(String line) throws IOException {
    shell.file("b", 2 * ROW);
    shell.ok("node add ~/spare");
    shell.ok("encode ~/b --as thin");
    try (Stream<Path> extents = Files.list(directory.resolve("store/nodes/1/containers"))) {
      if (line.equals("repair")) {
        Files.delete(extents.findFirst().orElseThrow());
      }
    }
    Map<String, String> before = shell.describe("", false);
    Shell.Outcome planned = shell.ok(line + " --dry-run --json");
    assertThat(planned.number("bytesWritten")).isZero();
    assertThat(shell.ok(line + " --dry-run").out()).startsWith("dry run");
    assertThat(shell.describe("", false)).isEqualTo(before);
    assertThat(shell.ok(line + " --json").number("bytesWritten"))
        .isEqualTo(planned.number("plannedBytesWritten"));
  }

  @Test
  void recodeGivesItsCostFirstAndPurgeItsOutcome() throws IOException {
    shell.file("b", 7 * ROW);
    shell.ok("encode ~/b");
    Map<String, String> before = shell.describe("", false);
    Shell.Outcome planned = shell.ok("recode 3,2,1 --dry-run --json");
    assertThat(shell.describe("", false)).isEqualTo(before);
    assertThat(planned.number("dataBytes"))
        .isEqualTo(shell.ok("status --json").number("logicalBytes"));
    assertThat(planned.number("plannedBytesRead")).isEqualTo(planned.number("dataBytes"));
    assertThat(shell.ok("recode 3,2,1").out()).contains("to CORE(3,2,1)");
    assertThat(shell.ok("status").out())
        .contains("CORE(3,2,1)", "room")
        .doesNotContain("earlier code");
    assertThat(shell.ok("compact --purge --json").out()).containsPattern("\"purged\": ?true");
  }

  @ParameterizedTest
  @CsvSource({"2, 2;1;1", "3, 3;2;2", "5, 5;3;3", "8, 8;6;3", "12, 9;6;3"})
  void initPicksAShapeForItsNodes(int nodes, String shape) {
    String line =
        IntStream.range(0, nodes)
            .mapToObj(node -> " --node ~/d" + node)
            .collect(Collectors.joining());
    assertThat(shell.ok("init --store ~/s" + line).out())
        .contains("CORE(" + shape.replace(';', ',') + ")");
  }

  @Test
  void demoCountsLessThanPlainReedSolomon() throws IOException {
    shell.file("big", 18 << 20);
    Shell.Outcome demo = shell.ok("demo ~/big --json");
    assertThat(demo.number("repairBytesRead")).isEqualTo(12 << 20);
    assertThat(demo.number("repairBytesReadByReedSolomon")).isEqualTo(18 << 20);
    assertThat(demo.number("updateBytesRead")).isEqualTo(8 * 4096);
    shell.file("tiny", 1);
    assertThat(shell.ok("demo ~/tiny").out()).contains("0!", "all bytes match");
  }

  @Test
  void everyCommandHasHelpWithAnExample() {
    for (var command : Commands.ALL) {
      String name = command.getKey();

      assertThat(command.getValue().getAnnotation(Command.class).name()).isEqualTo(name);

      assertThat(shell.ok(name + " --help").out())
          .contains("Example", "coreraid " + name)
          .isEqualTo(shell.ok("help " + name).out());
    }
  }
}
