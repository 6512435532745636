package io.coreraid.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.cli.internal.console.Terminal;
import io.coreraid.testing.Launcher;
import java.io.ByteArrayOutputStream;
import java.io.InputStream;
import java.io.PrintStream;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import picocli.CommandLine;

/**
 * Runs commands in the test's own process, which saves starting a JVM and Hadoop's client for each.
 */
public record InProcess(Path store) {
  public Launcher.Outcome run(String... args) {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    ByteArrayOutputStream err = new ByteArrayOutputStream();
    int exitCode =
        Main.run(
            new Terminal(
                InputStream.nullInputStream(),
                out,
                new PrintStream(err, true, UTF_8),
                Map.of("CORERAID_STORE", store.toString()),
                false),
            args);
    return new Launcher.Outcome(exitCode, out.toString(UTF_8), err.toString(UTF_8));
  }

  /** Runs a command that must end with this exit code. */
  public Launcher.Outcome exits(int exitCode, String... args) {
    Launcher.Outcome outcome = run(args);
    assertThat(outcome.exitCode())
        .as("%s: %s%s", List.of(args), outcome.out(), outcome.err())
        .isEqualTo(exitCode);
    return outcome;
  }

  public Launcher.Outcome ok(String... args) {
    return exits(0, args);
  }

  /** The declarations of all the commands. */
  public static CommandLine commandLine() {
    return Main.commandLine(Terminal.system());
  }
}
