package io.coreraid.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.cli.internal.console.TempDirectory;
import io.coreraid.client.internal.sync.Excludes;
import io.coreraid.client.internal.sync.Sync;
import io.coreraid.service.internal.server.Service;
import io.coreraid.store.internal.catalog.Intervals;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.Changes;
import io.coreraid.store.internal.files.FileChange;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.files.LocalFile;
import io.coreraid.store.internal.files.LocalTree;
import io.coreraid.store.internal.objects.ObjectSummary;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.FileTime;
import java.time.Instant;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.SortedMap;
import java.util.concurrent.CancellationException;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class SyncTest {
  @TempDir Path directory;
  private Shell shell;
  private Path tree;
  private Service service;

  @BeforeEach
  void store() throws IOException {
    shell = new Shell(directory);
    shell.ok("init --code 4,2,2 --block-size 64k");
    tree = Files.createDirectory(directory.resolve("t"));
  }

  @AfterEach
  void stop() throws IOException {
    if (service != null) {
      service.close();
    }
  }

  private void serveIf(boolean served) throws IOException {
    service = served ? shell.serve() : null;
  }

  private List<Long> sync(String options) {
    Shell.Outcome outcome = shell.ok(("sync ~/t --json " + options).strip());
    return Stream.of("added", "updated", "unchanged", "deleted").map(outcome::number).toList();
  }

  private List<String> stored() {
    return shell.ok("ls --json").names("objects");
  }

  private SortedMap<String, String> restored(String options) throws IOException {
    Path out = Files.createTempDirectory(directory, "out").resolve("t");
    shell.ok(("get -r t " + out + " " + options).strip());
    return RandomTree.describe(out);
  }

  private static void overwrite(Path file, long offset, byte[] bytes) throws IOException {
    try (FileChannel channel =
        FileChannel.open(file, StandardOpenOption.WRITE, StandardOpenOption.CREATE)) {
      channel.write(ByteBuffer.wrap(bytes), offset);
    }
  }

  private static long diskBytes(Path file) throws Exception {
    return 512
        * Long.parseLong(
            new String(
                    new ProcessBuilder("stat", "-c", "%b", file.toString())
                        .start()
                        .getInputStream()
                        .readAllBytes(),
                    UTF_8)
                .strip());
  }

  @ParameterizedTest
  @CsvSource({"1, false", "2, true", "3, false"})
  void everyEarlierStateOfARandomTreeComesBack(long seed, boolean served) throws IOException {
    serveIf(served);
    shell.ok("versioning on");
    RandomTree source = new RandomTree(tree, new Random(seed));
    Map<Instant, SortedMap<String, String>> states = new LinkedHashMap<>();
    for (int round = 0; round < 8; round++) {
      source.change(round == 0 ? 40 : 15);
      sync("--delete --allow-empty" + (round % 3 == 2 ? " --checksum" : ""));
      states.put(Instant.now(), RandomTree.describe(tree));
      assertThat(restored("")).isEqualTo(RandomTree.describe(tree));
      assertThat(sync("--delete").get(1)).isZero();
    }
    for (Map.Entry<Instant, SortedMap<String, String>> state : states.entrySet()) {
      assertThat(restored("--as-of " + state.getKey())).isEqualTo(state.getValue());
    }
    for (Instant time : List.copyOf(states.keySet()).subList(2, 5)) {
      shell.ok("restore -r t --as-of " + time);
      assertThat(restored("")).isEqualTo(states.get(time));
    }
    shell.ok("scrub");
  }

  @Test
  void unchangedFilesKeepTheirVersionsAndAttributes() throws IOException {
    shell.file("t/small", 100);
    shell.file("t/large", 9 << 20);
    shell.ok("versioning on --keep 2");
    shell.ok("encode ~/t");
    shell.ok("attr set t/small colour=red");
    for (String options : List.of("", "--checksum", "", "--checksum")) {
      assertThat(shell.ok(("sync ~/t --json " + options).strip()).number("bytesWritten")).isZero();
      Files.setLastModifiedTime(tree.resolve("small"), FileTime.from(Instant.now()));
      assertThat(sync(options)).containsExactly(0L, 0L, 2L, 0L);
    }
    assertThat(shell.ok("versions -r t/ --json").names("versions"))
        .containsExactly("t/", "t/large", "t/small");
    assertThat(shell.ok("sync ~/t --checksum --json").number("bytesRead")).isZero();
    shell.file("t/small", 200);
    assertThat(sync("")).containsExactly(0L, 1L, 1L, 0L);
    assertThat(shell.ok("attr get t/small").out()).contains("red");
  }

  @Test
  void onlyChecksumSeesAChangeThatKeepsSizeAndTime() throws IOException {
    shell.file("t/f", 300_000);
    sync("");
    FileTime time = Files.getLastModifiedTime(tree.resolve("f"));
    overwrite(tree.resolve("f"), 200_000, new byte[10]);
    Files.setLastModifiedTime(tree.resolve("f"), time);

    assertThat(sync("")).containsExactly(0L, 0L, 1L, 0L);
    assertThat(sync("--checksum")).containsExactly(0L, 1L, 0L, 0L);
    assertThat(restored("")).isEqualTo(RandomTree.describe(tree));
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aSmallChangeToALargeFileReadsAndWritesLittle(boolean served) throws IOException {
    serveIf(served);
    shell.file("t/disk", 24 << 20);
    sync("");
    overwrite(tree.resolve("disk"), 7_000_001, new byte[8192]);

    assertThat(shell.ok("sync ~/t --dry-run --json").number("plannedBytesWritten"))
        .isBetween(8192L, 128L << 10);
    Shell.Outcome outcome = shell.ok("sync ~/t --json");

    assertThat(outcome.number("bytesWritten")).isBetween(8192L, 128L << 10);
    assertThat(outcome.number("bytesRead")).isLessThan(512 << 10);
    assertThat(restored("")).isEqualTo(RandomTree.describe(tree));
  }

  @Test
  void anEditInTheStoreVoidsTheDigests() throws IOException {
    shell.file("t/f", 1 << 20);
    shell.file("patch", 100);
    sync("");
    shell.ok("update t/f --offset 500000 --data ~/patch");

    assertThat(sync("")).containsExactly(0L, 1L, 0L, 0L);
    assertThat(restored("")).isEqualTo(RandomTree.describe(tree));
  }

  @ParameterizedTest
  @CsvSource({"encode, false", "encode, true", "sync, false", "sync, true"})
  void holesStayHolesBothWays(String command, boolean served) throws Exception {
    serveIf(served);
    overwrite(tree.resolve("sparse"), 50 << 20, shell.file("data", 4096));
    try (RandomAccessFile file = new RandomAccessFile(tree.resolve("sparse").toFile(), "rw")) {
      file.setLength(128 << 20);
    }

    assertThat(shell.ok(command + " ~/t --json").number("bytesWritten")).isLessThan(64 << 10);
    shell.ok("get t/sparse ~/copy");

    assertThat(Files.mismatch(directory.resolve("copy"), tree.resolve("sparse"))).isEqualTo(-1);
    assertThat(diskBytes(directory.resolve("copy"))).isLessThan(64 << 10);
  }

  @Test
  void excludedFilesAreNeitherStoredNorDeleted() throws IOException {
    for (String name :
        List.of("keep", "a.o", "cache/x", "sub/cache/y", "sub/top", "top", "gone/b.o", "gone/c")) {
      shell.file("t/" + name, 10);
    }
    sync("--exclude cache/ --exclude /top");
    assertThat(stored()).containsExactly("t/a.o", "t/gone/b.o", "t/gone/c", "t/keep", "t/sub/top");

    TempDirectory.deleteTree(tree.resolve("gone"));
    Files.delete(tree.resolve("a.o"));
    assertThat(sync("--exclude cache/ --exclude /top")).containsExactly(0L, 0L, 2L, 0L);
    assertThat(sync("--delete --exclude *.o --exclude cache --exclude /top"))
        .containsExactly(0L, 0L, 2L, 1L);
    assertThat(stored()).containsExactly("t/a.o", "t/gone/b.o", "t/keep", "t/sub/top");
    assertThat(shell.ok("ls --json").names("directories")).contains("t/gone/");
  }

  @Test
  void anEmptySourceDeletesNothingUnlessAsked() throws IOException {
    shell.file("t/only", 10);
    sync("");
    Files.delete(tree.resolve("only"));
    Files.createDirectory(tree.resolve("lost+found"));

    Shell.Outcome refused = shell.run("sync ~/t --delete");

    assertThat(refused.exitCode()).isEqualTo(1);
    assertThat(refused.err()).contains("--allow-empty");
    assertThat(shell.run("sync ~/absent --as t --delete").exitCode()).isNotZero();
    assertThat(stored()).containsExactly("t/only");
    assertThat(sync("--delete --allow-empty")).containsExactly(0L, 0L, 0L, 1L);
  }

  @ParameterizedTest
  @CsvSource({"encode, false", "encode, true", "sync, false", "sync, true"})
  void badEntriesAreNamedAndCostNothingElse(String command, boolean served) throws Exception {
    serveIf(served);
    shell.file("t/a", 10);
    shell.file("t/z", 10);
    shell.file("t/" + ("d".repeat(250) + "/").repeat(4) + "f".repeat(100), 10);
    assertThat(
            new ProcessBuilder("sh", "-c", "echo x > \"$(printf 'latin\\351')\"")
                .directory(tree.toFile())
                .start()
                .waitFor())
        .isZero();

    Shell.Outcome outcome = shell.run(command + " ~/t --json");

    assertThat(outcome.exitCode()).isEqualTo(1);
    assertThat(outcome.names("failed")).hasSize(2);
    assertThat(outcome.err()).contains("is not UTF-8", "1 to 1024 bytes");
    assertThat(stored()).containsExactly("t/a", "t/z");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void filesThatShrinkWhileTheyAreReadLeaveTheOthersSound(boolean served) throws IOException {
    serveIf(served);
    List<String> names = List.of("a", "b-shrinks", "c", "d-shrinks", "e");
    for (String name : names) {
      shell.file("t/" + name, name.compareTo("c") < 0 ? 5000 : 1_200_000);
    }
    Changes changes =
        receiver -> {
          for (String name : names) {
            LocalFile file = LocalFile.of(tree.resolve(name));
            if (name.endsWith("shrinks")) {
              Files.write(file.path(), new byte[100]);
            }
            receiver.accept(
                FileChange.put(
                    new ObjectSummary("t/" + name, file.size(), file.modified(), 0644),
                    Intervals.of(0, file.size()),
                    null,
                    null),
                file);
          }
        };

    Import.Result result = shell.backend().write("default", changes, false, Progress.NONE).result();

    assertThat(result.failed())
        .extracting(Import.Failure::name)
        .containsExactly("t/b-shrinks", "t/d-shrinks");
    assertThat(stored()).containsExactly("t/a", "t/c", "t/e");
    assertThat(shell.ok("cat t/c").bytes()).isEqualTo(Files.readAllBytes(tree.resolve("c")));
    shell.ok("scrub");
    shell.ok("rm -r t");
    assertThat(shell.ok("status --json").number("groups")).isZero();
  }

  @Test
  void aRunThatStopsKeepsItsFinishedBatches() throws IOException {
    for (int i = 0; i < 10_050; i++) {
      Files.write(tree.resolve("f" + (10_000 + i)), new byte[] {1});
    }
    Progress stopper =
        new Progress() {
          private final AtomicLong done = new AtomicLong();

          @Override
          public void expect(long bytes) {}

          @Override
          public void advance(long bytes) {
            if (done.addAndGet(bytes) > 10_020) {
              throw new CancellationException();
            }
          }
        };
    Sync.Options options = new Sync.Options(false, false, false, new Excludes(List.of()), false);

    assertThatThrownBy(
            () ->
                Sync.run(
                    shell.backend(),
                    "default",
                    new LocalTree(List.of(tree), null),
                    options,
                    stopper))
        .isInstanceOf(CancellationException.class);

    assertThat(sync("")).containsExactly(51L, 0L, 9999L, 0L);
  }

  @ParameterizedTest
  @ValueSource(strings = {"encode", "sync"})
  void theNewestOfAFileAndADirectoryComesBack(String command) throws IOException {
    shell.file("t/x", 10);
    shell.file("t/x.txt", 10);
    shell.ok(command + " ~/t");
    Files.delete(tree.resolve("x"));
    shell.file("t/x/inner", 20);
    shell.ok(command + " ~/t");
    assertThat(restored("")).isEqualTo(RandomTree.describe(tree));

    TempDirectory.deleteTree(tree.resolve("x"));
    shell.file("t/x", 30);
    shell.ok(command + " ~/t");
    assertThat(restored("")).isEqualTo(RandomTree.describe(tree));
  }

  @Test
  void aRestoredLinkIsNeverWrittenThrough() throws IOException {
    Path outside = Files.createDirectory(directory.resolve("outside"));
    Files.createSymbolicLink(tree.resolve("link"), outside);
    shell.file("escape", 10);
    sync("");
    shell.ok("get -r t ~/out");
    shell.ok("encode ~/escape --as t/link/escape");

    assertThat(shell.run("get -r t ~/out --json").json().getAsJsonArray("refused")).hasSize(1);
    assertThat(outside).isEmptyDirectory();
  }

  @Test
  void linksKeepTheirTargetsExactly() throws Exception {
    for (String target : List.of("dir/", "/abs/dir/", "../", "../up", "/", "a b%20")) {
      assertThat(
              new ProcessBuilder("ln", "-s", target, tree + "/" + target.hashCode())
                  .start()
                  .waitFor())
          .isZero();
    }
    sync("");
    assertThat(restored("")).isEqualTo(RandomTree.describe(tree));
  }

  @Test
  void aTimeIn2300IsKeptOrWarnedOf() throws IOException {
    shell.file("t/f", 10);
    Instant far = Instant.parse("2300-01-01T00:00:00Z");
    assertThat(tree.resolve("f").toFile().setLastModified(far.toEpochMilli())).isTrue();
    sync("");

    shell.ok("get t/f ~/f");

    assertThat(Files.getLastModifiedTime(directory.resolve("f")))
        .isEqualTo(Files.getLastModifiedTime(tree.resolve("f")));
  }

  @Test
  void restoreOfADeletedTreePointsToRecursive() throws IOException {
    shell.file("t/d/f", 10);
    sync("");
    assertThat(shell.run("restore -r t --as-of " + Instant.now()).err())
        .contains("versioning is not on");
    shell.ok("versioning on");
    Instant then = Instant.now();
    shell.ok("rm -r t");

    assertThat(shell.run("restore t --as-of " + then).err()).contains("restore -r");
    assertThat(shell.run("restore -r t --as-of 2001-01-01").exitCode()).isEqualTo(3);
    assertThat(shell.ok("restore -r t --json --as-of " + then).number("restored")).isOne();
    assertThat(restored("")).isEqualTo(RandomTree.describe(tree));
  }

  @Test
  void restoreLeavesAFileWhoseVersionHasExpired() throws IOException {
    shell.ok("versioning on --keep 1");
    shell.file("t/busy", 10);
    shell.file("t/quiet", 10);
    sync("");
    Instant then = Instant.now();
    for (int size = 11; size < 14; size++) {
      shell.file("t/busy", size);
      sync("");
    }

    Shell.Outcome outcome = shell.run("restore -r t --json --as-of " + then);

    assertThat(outcome.exitCode()).isOne();
    assertThat(outcome.number("expired")).isOne();
    assertThat(stored()).containsExactly("t/busy", "t/quiet");
  }
}
