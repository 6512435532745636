package io.coreraid.testing;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import io.coreraid.client.internal.access.AccessKey;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/** {@code coreraid serve} in a process of its own, on loopback. */
public record ServiceProcess(Process process, JsonObject address, Path log)
    implements AutoCloseable {
  public static ServiceProcess start(Launcher launcher, String... options) throws IOException {
    return startUnder(List.of(), launcher, options);
  }

  /** Starts the service as the child of a command such as {@code strace}. */
  public static ServiceProcess startUnder(
      List<String> wrapper, Launcher launcher, String... options) throws IOException {
    String[] args =
        Stream.concat(Stream.of("serve", "--json", "--listen", "127.0.0.1:0"), Stream.of(options))
            .toArray(String[]::new);
    Path log = Files.createTempFile(launcher.directory(), "serve", ".log");
    ProcessBuilder builder = launcher.builder(args);
    builder.command().addAll(0, wrapper);
    Process process = builder.redirectError(log.toFile()).start();
    String line = process.inputReader().readLine();
    assertThat(line).as(Files.readString(log)).isNotNull();
    return new ServiceProcess(process, JsonParser.parseString(line).getAsJsonObject(), log);
  }

  public Caller caller() throws IOException {
    return new Caller(
        address.get("url").getAsString(),
        AccessKey.read(Path.of(address.get("keyFile").getAsString())));
  }

  /** As {@code kill -9}. */
  @Override
  public void close() {
    process.descendants().forEach(ProcessHandle::destroyForcibly);
    process.destroyForcibly().onExit().join();
  }
}
