package io.coreraid.testing;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;

/** Runs the real command line in a process of its own. */
public record Launcher(Path script, Path directory, Map<String, String> variables) {
  public static final Path SCRIPT = Path.of("../bin/coreraid").toAbsolutePath().normalize();

  /** How a command ended. */
  public record Outcome(int exitCode, String out, String err) {
    public JsonObject json() {
      return JsonParser.parseString(out).getAsJsonObject();
    }
  }

  public Launcher(Path directory) {
    this(directory, Map.of());
  }

  public Launcher(Path directory, Map<String, String> variables) {
    this(SCRIPT, directory, variables);
  }

  /** Unpacks the release archive into a new directory, and returns that. */
  public static Path unpackRelease(Path into) throws IOException, InterruptedException {
    Launcher launcher = new Launcher(Files.createDirectory(into));
    String target = Path.of("../distribution/target").toAbsolutePath().toString();
    Outcome tar =
        launcher.run(
            launcher
                .builder()
                .command(
                    "sh", "-c", "tar xzf \"$0\"/coreraid-*.tar.gz --strip-components=1", target));
    assertThat(tar.exitCode).as(tar.err).isZero();
    return into;
  }

  public ProcessBuilder builder(String... args) {
    ProcessBuilder builder =
        new ProcessBuilder(
            Stream.concat(Stream.of(script.toString()), Stream.of(args)).toArray(String[]::new));
    builder.environment().keySet().removeAll(Set.of("CORERAID_STORE", "JAVA_TOOL_OPTIONS"));
    builder.environment().put("JAVA_HOME", System.getProperty("java.home"));
    builder.environment().putAll(variables);
    return builder.directory(directory.toFile());
  }

  public Outcome run(String... args) throws IOException, InterruptedException {
    return run(builder(args));
  }

  /** Runs a command that must succeed. */
  public Outcome ok(String... args) throws IOException, InterruptedException {
    Outcome outcome = run(args);
    assertThat(outcome.exitCode).as(outcome.err).isZero();
    return outcome;
  }

  public Outcome run(ProcessBuilder builder) throws IOException, InterruptedException {
    Path err = Files.createTempFile("coreraid", ".err");
    try {
      Process process = builder.redirectError(err.toFile()).start();
      process.getOutputStream().close();
      String out = new String(process.getInputStream().readAllBytes(), UTF_8);
      return new Outcome(process.waitFor(), out, Files.readString(err));
    } finally {
      Files.delete(err);
    }
  }
}
