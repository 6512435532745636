package io.coreraid.service.internal.admin;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.coreraid.service.internal.http.Exchange;
import java.io.IOException;
import java.io.InputStream;
import java.util.Map;

/** The files that are served from the jar. */
final class StaticFiles {
  private static final Map<String, String> TYPES =
      Map.of("html", "text/html", "js", "text/javascript", "css", "text/css");

  private StaticFiles() {}

  static void send(Exchange exchange, String name) throws IOException {
    try (InputStream in = requireNonNull(StaticFiles.class.getResourceAsStream(name), name)) {
      exchange.setHeader(
          "Content-Security-Policy",
          "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src"
              + " data:; frame-ancestors 'none'; base-uri 'none'");
      exchange.send(
          200,
          TYPES.get(name.substring(name.lastIndexOf('.') + 1)) + "; charset=utf-8",
          new String(in.readAllBytes(), UTF_8));
    }
  }
}
