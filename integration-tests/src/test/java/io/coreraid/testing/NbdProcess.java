package io.coreraid.testing;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonParser;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** {@code coreraid nbd} in a process of its own. */
public record NbdProcess(Process process, String uri) implements AutoCloseable {
  public static NbdProcess start(Launcher launcher, String... arguments) throws IOException {
    Path log = Files.createTempFile(launcher.directory(), "nbd", ".log");
    ProcessBuilder builder = launcher.builder("nbd", "--json", "--socket", "nbd.sock");
    builder.command().addAll(List.of(arguments));
    Process process = builder.redirectError(log.toFile()).start();
    String line = process.inputReader().readLine();
    assertThat(line).as(Files.readString(log)).isNotNull();
    return new NbdProcess(
        process, JsonParser.parseString(line).getAsJsonObject().get("uri").getAsString());
  }

  /** Sends SIGTERM, and expects a clean end. */
  public void stop() {
    process.destroy();
    assertThat(process.onExit().join().exitValue()).isZero();
  }

  /** As {@code kill -9}. */
  @Override
  public void close() {
    process.destroyForcibly().onExit().join();
  }
}
