package io.coreraid.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.codec.internal.kernel.Kernels;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.files.LocalTree;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class TreesTest {
  @TempDir Path directory;

  private Shell shell;

  @BeforeEach
  void store() {
    shell = new Shell(directory);
    shell.ok("init --code 4,2,2 --block-size 8k");
  }

  @Test
  void aTreeComesBackWithEmptyThingsTimesAndPermissions() throws IOException {
    for (String name :
        List.of(
            "a b",
            "a b.x",
            "naïve/名前",
            "naïve.txt",
            "-dash",
            "deep/er/still",
            "back\\slash",
            "😀")) {
      shell.file("tree/" + name, name.length() * 3000);
    }
    shell.file("tree/empty", 0);
    Files.createDirectories(directory.resolve("tree/hollow/inner"));
    Files.setPosixFilePermissions(
        directory.resolve("tree/a b"), PosixFilePermissions.fromString("rwx------"));
    long seconds = 1_000_000_000;
    for (String name : shell.describe("tree", false).keySet()) {
      Files.setLastModifiedTime(
          directory.resolve("tree").resolve(name),
          FileTime.from(Instant.ofEpochSecond(seconds++, 123_456_000)));
    }
    shell.ok("encode ~/tree/");
    shell.ok("get -r tree ~/out");
    assertThat(shell.describe("out", true)).isEqualTo(shell.describe("tree", true));
    assertThat(shell.ok("ls tree/hollow --json").names("directories"))
        .containsExactly("tree/hollow/", "tree/hollow/inner/");
    assertThat(shell.ok("encode ~/tree --json").number("replaced")).isEqualTo(9);
    shell.ok("rm tree/hollow/inner");
  }

  @Test
  void linksSpecialFilesAndTheStoreItselfAreSkippedWithAWarningEach() throws Exception {
    shell.file("file", 10);
    Files.createSymbolicLink(directory.resolve("link"), directory.resolve("file"));
    Files.createSymbolicLink(directory.resolve("loop"), directory);
    assertThat(new ProcessBuilder("mkfifo", directory + "/fifo").start().waitFor()).isZero();
    assertThat(shell.ok("encode ~/. --as all").err())
        .hasLineCount(4)
        .contains("link: a symbolic link", "fifo: a special file", "store: part of the store");
    assertThat(shell.ok("ls --json").names("objects")).containsExactly("all/file");
  }

  @Test
  void getNeverWritesOutsideItsDestination() throws IOException {
    byte[] bytes = shell.file("safe/file", 10);
    for (String name :
        List.of(
            "t/../escape",
            "t/a/../../../escape",
            "t/" + directory + "/escape",
            "t/linked/escape",
            "t/victim",
            "t/fine")) {
      shell.ok("encode ~/safe/file --as " + name);
    }
    shell.file("safe/victim", 3);
    Path out = Files.createDirectories(directory.resolve("in/out"));
    Files.createSymbolicLink(out.resolve("linked"), directory.resolve("safe"));
    Files.createSymbolicLink(out.resolve("victim"), directory.resolve("safe/victim"));
    Map<String, String> safe = shell.describe("safe", true);
    Shell.Outcome outcome = shell.run("get -r t ~/in/out --json");
    assertThat(outcome.exitCode()).isEqualTo(1);
    assertThat(outcome.json().getAsJsonArray("refused")).hasSize(4);
    assertThat(shell.describe("", false).keySet()).noneMatch(name -> name.endsWith("escape"));
    assertThat(shell.describe("safe", true)).isEqualTo(safe);
    assertThat(out.resolve("fine")).hasBinaryContent(bytes);
  }

  @Test
  void aFileThatChangesWhileItIsReadIsNotStored() throws IOException {
    shell.file("moving", 50_000);
    Progress meddler =
        new Progress() {
          @Override
          public void expect(long bytes) {}

          @Override
          public void advance(long bytes) {
            assertThat(directory.resolve("moving").toFile().setLastModified(1000)).isTrue();
          }
        };
    Engine engine =
        new Engine(
            new StoreDirectory(directory.resolve("store")),
            Environment.system(Kernels::best, warning -> {}));
    try (Transaction transaction = engine.write()) {
      LocalTree source = new LocalTree(List.of(directory.resolve("moving")), null);
      assertThatThrownBy(() -> Import.run(transaction, "default", source, meddler))
          .hasMessageContaining("changed while it was being read");
    }
    assertThat(shell.ok("ls").out()).isEmpty();
  }
}
