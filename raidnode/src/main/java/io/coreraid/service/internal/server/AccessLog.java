package io.coreraid.service.internal.server;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.client.internal.protocol.Json;
import io.coreraid.service.internal.http.Exchange;
import io.coreraid.store.internal.env.StoreDirectory;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A file with a line of JSON for each request. It has no query, since that may hold a signature.
 * The file is opened for each line, so it can be rotated at any time. Thread-safe.
 */
final class AccessLog {
  private record Line(
      Instant time,
      String id,
      String client,
      @Nullable String key,
      String method,
      String host,
      String path,
      String operation,
      int status,
      long bytesIn,
      long bytesOut,
      double millis) {}

  private final @Nullable Path file;
  private final Consumer<String> warnings;
  private final AtomicBoolean failing = new AtomicBoolean();

  /** An empty name is no log, and a relative one lies in the store's directory. */
  AccessLog(StoreDirectory store, String name, Consumer<String> warnings) throws IOException {
    this.warnings = warnings;
    file = name.isEmpty() ? null : store.path().resolve(name);
    if (file != null) {
      append(file, "");
    }
  }

  void record(Exchange exchange, AccessKey key, String operation, long nanos) {
    if (file == null) {
      return;
    }
    Line line =
        new Line(
            Instant.now().truncatedTo(ChronoUnit.MILLIS),
            exchange.id(),
            exchange.clientAddress(),
            key.isAnonymous() ? null : key.accessKey(),
            exchange.method(),
            exchange.headers().getOrDefault("host", ""),
            exchange.rawPath(),
            operation,
            exchange.status(),
            exchange.bytesReceived(),
            exchange.bytesSent(),
            Math.round(nanos / 1e4) / 100.0);
    try {
      append(file, Json.GSON.toJson(line) + "\n");
      failing.set(false);
    } catch (IOException e) {
      if (!failing.getAndSet(true)) {
        warnings.accept("cannot write the access log: " + Failures.describe(e));
      }
    }
  }

  private static void append(Path file, String text) throws IOException {
    try (FileChannel out =
        FileChannel.open(
            file,
            Set.of(StandardOpenOption.CREATE, StandardOpenOption.APPEND),
            PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------")))) {
      BulkOutput.to(out).write(text.getBytes(UTF_8));
    }
  }
}
