package io.coreraid.service.internal.server;

import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;

/**
 * The service's log. A warning or failure that repeats within a minute is dropped, so that damage
 * cannot flood the log. Thread-safe.
 */
final class Log implements Consumer<String> {
  private static final long QUIET_NANOS = 60_000_000_000L;
  private static final int MAX_REMEMBERED = 256;

  private final Consumer<String> out;
  private final Map<String, Long> recent = new HashMap<>();

  Log(Consumer<String> out) {
    this.out = out;
  }

  @Override
  public synchronized void accept(String message) {
    long now = System.nanoTime();
    recent.values().removeIf(time -> now - time > QUIET_NANOS);
    if (!recent.containsKey(message)) {
      if (recent.size() < MAX_REMEMBERED
          && (message.startsWith("warning")
              || message.contains("failed")
              || message.startsWith("internal"))) {
        recent.put(message, now);
      }
      out.accept(message);
    }
  }
}
