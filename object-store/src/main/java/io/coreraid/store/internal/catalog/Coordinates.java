package io.coreraid.store.internal.catalog;

import java.math.BigDecimal;
import java.nio.ByteBuffer;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The value of a point attribute, in degrees, with its text and its key in the index. */
public record Coordinates(double latitude, double longitude) {
  private static final int KEY_BYTES = Long.BYTES + 2 * Double.BYTES;

  private static final String DEGREES =
      "\\h*([+-]?(?:\\d{1,3}(?:\\.\\d*)?|\\.\\d+)(?:[eE]-\\d{1,2})?)\\h*";
  private static final Pattern TEXT = Pattern.compile(DEGREES + "," + DEGREES);

  /** Parses {@code LAT,LON}. Empty if the text has another form, or is out of range. */
  public static Optional<Coordinates> parse(String text) {
    Matcher parts = TEXT.matcher(text);
    return parts.matches()
        ? Optional.of(
                new Coordinates(
                    Double.parseDouble(parts.group(1)), Double.parseDouble(parts.group(2))))
            .filter(point -> Math.abs(point.latitude) <= 90 && Math.abs(point.longitude) <= 180)
        : Optional.empty();
  }

  /** The value must be a point. */
  public static Coordinates of(AttributeValue value) {
    return parse(value.value()).orElseThrow();
  }

  /**
   * The position on the Z-order curve, unsigned. Each pair of bits, from the top, halves the range
   * of latitude and then that of longitude. So the points in one cell of a quadtree share a prefix.
   */
  public long zOrder() {
    return spread((latitude + 90) / 180) << 1 | spread((longitude + 180) / 360);
  }

  @Override
  public String toString() {
    return plain(latitude) + "," + plain(longitude);
  }

  /** The exact coordinates follow the curve's position, so that the index alone gives distances. */
  byte[] sortKey() {
    return ByteBuffer.allocate(KEY_BYTES)
        .putLong(zOrder())
        .putDouble(latitude)
        .putDouble(longitude)
        .array();
  }

  /** Reads the sort key with which a term ends. */
  static Coordinates endOf(byte[] term) {
    ByteBuffer in = ByteBuffer.wrap(term).position(term.length - 2 * Double.BYTES);
    return new Coordinates(in.getDouble(), in.getDouble());
  }

  /** The first 32 binary digits of a fraction, with a zero bit before each. */
  private static long spread(double fraction) {
    long bits = Math.min(0xFFFFFFFFL, (long) (fraction * 0x1p32));
    bits = (bits | bits << 16) & 0x0000FFFF0000FFFFL;
    bits = (bits | bits << 8) & 0x00FF00FF00FF00FFL;
    bits = (bits | bits << 4) & 0x0F0F0F0F0F0F0F0FL;
    bits = (bits | bits << 2) & 0x3333333333333333L;
    return (bits | bits << 1) & 0x5555555555555555L;
  }

  private static String plain(double degrees) {
    return BigDecimal.valueOf(degrees).stripTrailingZeros().toPlainString();
  }
}
