package io.coreraid.blocks.internal.io;

import java.math.BigDecimal;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Numbers of bytes, as people type and read them. Every unit is a power of 1024. */
public final class Sizes {
  private static final Pattern SIZE =
      Pattern.compile(
          "(\\d{1,19}(?:\\.\\d{1,9})?) ?(?:([kmgt])(?:i?b|i)?|b)?", Pattern.CASE_INSENSITIVE);
  private static final List<String> UNITS = List.of("KiB", "MiB", "GiB", "TiB", "PiB");

  private Sizes() {}

  /**
   * Parses a number of bytes, with or without a unit. Throws {@link IllegalArgumentException} with
   * a message for the user.
   */
  public static long parse(String text) {
    Matcher parts = SIZE.matcher(text.strip());
    if (!parts.matches()) {
      throw new IllegalArgumentException(
          "'" + text + "' is not a size; give bytes or a unit, such as 4096, 4k or 64MiB");
    }
    int power =
        parts.group(2) == null ? 0 : "kmgt".indexOf(parts.group(2).toLowerCase(Locale.ROOT)) + 1;
    try {
      return new BigDecimal(parts.group(1))
          .multiply(BigDecimal.valueOf(1L << (10 * power)))
          .longValueExact();
    } catch (ArithmeticException e) {
      throw new IllegalArgumentException(
          "'" + text + "' is too large, or not a whole number of bytes", e);
    }
  }

  public static String format(long bytes) {
    if (bytes < 1024) {
      return bytes + " B";
    }
    int unit = Math.min(UNITS.size(), (63 - Long.numberOfLeadingZeros(bytes)) / 10);
    return String.format(Locale.ROOT, "%.1f %s", bytes / Math.pow(1024, unit), UNITS.get(unit - 1));
  }
}
