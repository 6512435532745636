package io.coreraid.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.client.internal.remote.RemoteBackend;
import io.coreraid.service.internal.server.Service;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TreeHistoryTest {
  @TempDir Path directory;
  private Shell shell;
  private Path tree;

  @BeforeEach
  void store() throws IOException {
    shell = new Shell(directory);
    shell.ok("init --code 3,2,1");
    tree = Files.createDirectory(directory.resolve("t"));
    Files.writeString(tree.resolve("a"), "a");
    Files.writeString(tree.resolve("b"), "b");
  }

  @Test
  void aRestoreUndoesARename() {
    shell.ok("versioning on");
    shell.ok("sync ~/t");
    Instant then = Instant.now();
    shell.ok("mv t/a t/renamed");
    shell.ok("append t/renamed ~/t/b");

    assertThat(shell.ok("restore -r t --json --as-of " + then).number("deleted")).isOne();
    assertThat(shell.ok("ls --json").names("objects")).containsExactly("t/a", "t/b");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aTreeWithAnExpiredFileDoesNotPassForWhole(boolean served) throws IOException {
    shell.ok("versioning on --keep 1");
    shell.ok("sync ~/t");
    Instant then = Instant.now();
    shell.ok("append t/a ~/t/b");
    shell.ok("append t/a ~/t/b");
    try (Service service = served ? shell.serve() : null) {
      assertThat(service != null).isEqualTo(shell.backend() instanceof RemoteBackend);
      Shell.Outcome got = shell.run("get -r t ~/out --as-of " + then);
      assertThat(got.exitCode()).isOne();
      assertThat(got.err()).contains("'t/a'", "no longer kept");
      assertThat(directory.resolve("out").toFile().list()).containsExactly("b");

      shell.ok("rm -r t");
      assertThat(shell.run("restore -r t --json --as-of " + then).number("expired")).isOne();
    }
  }

  @Test
  void aLinkKeepsItsSpellingAndNeverReplacesItsTarget() throws Exception {
    assertThat(
            new ProcessBuilder(
                    "sh",
                    "-c",
                    "ln -s a l && ln -s https://example.com//x/ url && touch -d '1960-01-01"
                        + " 00:00:00.5 UTC' b")
                .directory(tree.toFile())
                .start()
                .waitFor())
        .isZero();
    shell.ok("sync ~/t");
    assertThat(shell.ok("get -r t ~/out").err()).isEmpty();
    shell.ok("get t/l ~/out/l");

    assertThat(directory.resolve("out/a")).hasContent("a");
    assertThat(Files.readSymbolicLink(directory.resolve("out/url")))
        .hasToString("https://example.com//x/");
    assertThat(Files.getLastModifiedTime(directory.resolve("out/b")).toInstant())
        .isEqualTo("1960-01-01T00:00:00Z");
  }

  @Test
  void holesAreFoundBetweenDataAtAFixedDistance() throws IOException {
    try (RandomAccessFile file = new RandomAccessFile(directory.resolve("sparse").toFile(), "rw")) {
      for (long at = 0; at < 32 << 20; at += 256 << 10) {
        file.seek(at);
        file.write(1);
      }
    }
    assertThat(shell.ok("encode ~/sparse --json").number("bytesWritten")).isLessThan(4 << 20);
  }
}
