package io.coreraid.service.internal.config;

import io.coreraid.blocks.internal.io.Sizes;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * Parses settings' values: rates, durations, counts and addresses. Each parser throws {@link
 * IllegalArgumentException} with a message for the user.
 */
public final class Units {

  private static final Pattern DURATION = Pattern.compile("(\\d{1,5}) ?(ms|s|m|h|d)");

  private Units() {}

  /** Parses a rate such as {@code 50MiB/s} into bytes per second. The minimum is 1 KiB/s. */
  public static long rate(String text) {
    long bytes = Sizes.parse(text.replaceFirst("(?i) ?/s$", ""));
    if (bytes < 1024) {
      throw new IllegalArgumentException(
          "'" + text + "' is under 1KiB/s; give a rate such as 50MiB/s");
    }
    return bytes;
  }

  public static Duration duration(String text) {
    Matcher parts = DURATION.matcher(text.toLowerCase(Locale.ROOT));
    if (!parts.matches() || Long.parseLong(parts.group(1)) == 0) {
      throw new IllegalArgumentException(
          "'"
              + text
              + "' is not a time; give 1 to 99999 and a unit, such as 500ms, 30s, 5m, 12h or 30d");
    }
    return Duration.of(
        Long.parseLong(parts.group(1)),
        switch (parts.group(2)) {
          case "ms" -> ChronoUnit.MILLIS;
          case "s" -> ChronoUnit.SECONDS;
          case "m" -> ChronoUnit.MINUTES;
          case "h" -> ChronoUnit.HOURS;
          default -> ChronoUnit.DAYS;
        });
  }

  static int count(String text) {
    if (!text.matches("[1-9]\\d{0,5}")) {
      throw new IllegalArgumentException("'" + text + "' is not a whole number from 1 to 999999");
    }
    return Integer.parseInt(text);
  }

  static boolean flag(String text) {
    return switch (text.toLowerCase(Locale.ROOT)) {
      case "true", "yes", "on" -> true;
      case "false", "no", "off" -> false;
      default -> throw new IllegalArgumentException("'" + text + "' is neither true nor false");
    };
  }

  /** {@code HOST:PORT}, or a port alone for loopback. The host is not looked up. */
  static InetSocketAddress address(String text) {
    Matcher parts =
        Pattern.compile("(?:\\[([0-9a-fA-F:.]+)]:|([\\w.-]+):)?(\\d{1,5})").matcher(text);
    if (!parts.matches() || Integer.parseInt(parts.group(3)) > 65_535) {
      throw new IllegalArgumentException(
          "'" + text + "' is not HOST:PORT, such as 127.0.0.1:9630 or [::]:9630");
    }
    String host =
        Objects.requireNonNullElse(
            parts.group(1), Objects.requireNonNullElse(parts.group(2), "127.0.0.1"));
    return InetSocketAddress.createUnresolved(host, Integer.parseInt(parts.group(3)));
  }

  static List<String> hosts(String text) {
    List<String> names = Stream.of(text.split("[,\\s]+")).filter(name -> !name.isEmpty()).toList();
    if (!names.stream().allMatch(name -> name.matches("[\\w*.:-]+"))) {
      throw new IllegalArgumentException(
          "'" + text + "' is not a list of host names and addresses in ASCII");
    }
    return names;
  }
}
