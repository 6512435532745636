package io.coreraid.service.internal.http;

import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeParseException;
import java.util.Locale;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Times in HTTP headers. */
public final class HttpDates {
  /**
   * HTTP's date format. Unlike the JDK's RFC 1123 formatter, it always gives the day two digits, as
   * clients demand.
   */
  private static final DateTimeFormatter FORMAT =
      DateTimeFormatter.ofPattern("EEE, dd MMM uuuu HH:mm:ss 'GMT'", Locale.US)
          .withZone(ZoneOffset.UTC);

  private HttpDates() {}

  public static String format(Instant time) {
    return FORMAT.format(time);
  }

  /** Empty for a header that is absent or malformed, which HTTP says to ignore. */
  public static Optional<Instant> parse(@Nullable String text) {
    try {
      return Optional.ofNullable(text)
          .map(given -> DateTimeFormatter.RFC_1123_DATE_TIME.parse(given, Instant::from));
    } catch (DateTimeParseException e) {
      return Optional.empty();
    }
  }
}
