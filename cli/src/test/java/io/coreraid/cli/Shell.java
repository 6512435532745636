package io.coreraid.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.Terminal;
import io.coreraid.client.internal.access.ServiceFile;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.client.internal.backend.LocalBackend;
import io.coreraid.client.internal.remote.RemoteBackend;
import io.coreraid.client.internal.remote.ServiceClient;
import io.coreraid.service.internal.config.Config;
import io.coreraid.service.internal.config.Setting;
import io.coreraid.service.internal.server.Endpoint;
import io.coreraid.service.internal.server.Service;
import io.coreraid.store.internal.engine.Engine;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Stream;

/** Runs commands in this process, on a store under a test's directory. */
record Shell(Path directory, Map<String, String> variables) {
  Shell(Path directory) {
    this(directory, Map.of("CORERAID_STORE", directory + "/store"));
  }

  /** How a command ended. */
  record Outcome(int exitCode, byte[] bytes, String err) {
    String out() {
      return new String(bytes, UTF_8);
    }

    JsonObject json() {
      return JsonParser.parseString(out()).getAsJsonObject();
    }

    long number(String field) {
      return json().get(field).getAsLong();
    }

    List<String> names(String array) {
      return json().getAsJsonArray(array).asList().stream()
          .map(item -> item.getAsJsonObject().get("name").getAsString())
          .toList();
    }
  }

  /** An argument that starts with {@code ~/} is a path under the directory. */
  Outcome pipe(byte[] input, String... args) {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    ByteArrayOutputStream err = new ByteArrayOutputStream();
    Terminal terminal =
        new Terminal(
            new ByteArrayInputStream(input),
            out,
            new PrintStream(err, true, UTF_8),
            variables,
            false);
    int exitCode =
        Main.run(
            terminal,
            Stream.of(args)
                .map(arg -> arg.startsWith("~/") ? directory + arg.substring(1) : arg)
                .toArray(String[]::new));
    return new Outcome(exitCode, out.toByteArray(), err.toString(UTF_8));
  }

  /** Starts a service on the store, with no upkeep. */
  Service serve() throws IOException {
    Config config =
        Config.DEFAULTS.with(Setting.LISTEN, "0", "").with(Setting.CHECK_INTERVAL, "1h", "");
    return Service.start(engine(), config, Endpoint.of(config), message -> {});
  }

  /** The store as a command would reach it. */
  Backend backend() throws IOException {
    Optional<ServiceFile> served = ServiceFile.find(engine().directory());
    return served.isPresent()
        ? new RemoteBackend(ServiceClient.through(served.get(), warning -> {}))
        : new LocalBackend(engine());
  }

  private Engine engine() {
    return StoreCommand.quietEngineAt(directory.resolve("store"));
  }

  Outcome run(String line) {
    return pipe(new byte[0], line.split(" "));
  }

  Outcome ok(String line) {
    Outcome outcome = run(line);
    assertThat(outcome.exitCode).as("%s: %s", line, outcome.err).isZero();
    return outcome;
  }

  byte[] file(String name, int size) throws IOException {
    byte[] bytes = new byte[size];
    new Random(name.hashCode()).nextBytes(bytes);
    Files.createDirectories(directory.resolve(name).getParent());
    Files.write(directory.resolve(name), bytes);
    return bytes;
  }

  /** Each path under a directory with its content's hash, and if asked its time and permissions. */
  SortedMap<String, String> describe(String root, boolean attributes) throws IOException {
    SortedMap<String, String> found = new TreeMap<>();
    try (Stream<Path> paths = Files.walk(directory.resolve(root))) {
      for (Path path : paths.toList()) {
        String content =
            Files.isRegularFile(path) ? "" + Arrays.hashCode(Files.readAllBytes(path)) : "";
        found.put(
            directory.resolve(root).relativize(path).toString(),
            content
                + (attributes
                    ? " "
                        + Files.getLastModifiedTime(path)
                        + " "
                        + new TreeSet<>(Files.getPosixFilePermissions(path))
                    : ""));
      }
    }
    return found;
  }
}
