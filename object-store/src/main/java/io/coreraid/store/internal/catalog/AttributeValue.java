package io.coreraid.store.internal.catalog;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.schema.Doc;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.time.Instant;
import java.time.OffsetDateTime;
import java.time.format.DateTimeParseException;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.Locale;
import java.util.Objects;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * The typed value of an attribute. Its text is a plain number, an ISO 8601 instant, lower-case hex
 * for bytes, {@code LAT,LON} for a point, or the text itself.
 */
public record AttributeValue(Type type, @Doc("Bytes are in hex") String value)
    implements Comparable<AttributeValue> {
  public static final int MAX_BYTES = 1024;

  private static final Pattern NUMBER = Pattern.compile("-?(?:0|[1-9]\\d{0,63})(\\.\\d{1,64})?");
  private static final Pattern SIZE = Pattern.compile("(?i)[\\d.]+[kmgtb][ib]*");

  /** Numbers start so. A plus sign or a leading zero shows a code, such as a telephone number. */
  private static final Pattern QUANTITY = Pattern.compile("-?(?:[1-9]|0(?!\\d)|\\.\\d)");

  private static final Pattern TIME =
      Pattern.compile(
          "(\\d{4}-\\d\\d-\\d\\d)(?:[T"
              + " ](\\d\\d:\\d\\d(?::\\d\\d(?:\\.\\d{1,9})?)?)(Z|[+-]\\d\\d:\\d\\d)?)?",
          Pattern.CASE_INSENSITIVE);

  /** The catalog stores a type's ordinal, so the order must not change. */
  public enum Type {
    INTEGER,
    DECIMAL,
    TEXT,
    TIME,
    BYTES,
    POINT;

    @Override
    public String toString() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  public static AttributeValue of(long number) {
    return new AttributeValue(Type.INTEGER, Long.toString(number));
  }

  public static AttributeValue of(Instant time) {
    return new AttributeValue(Type.TIME, time.toString());
  }

  /**
   * Reads a literal as {@code attr set} and queries do: as a number, a size or a time if it is one,
   * and otherwise as text. A number with a plus sign or leading zeros stays text.
   */
  public static AttributeValue guess(String text) {
    return (QUANTITY.matcher(text).lookingAt() ? number(text) : Optional.<AttributeValue>empty())
        .or(() -> time(text).map(AttributeValue::of))
        .orElse(new AttributeValue(Type.TEXT, text));
  }

  /** Parses a number, which may have an exponent or a unit of size. Empty if it is none. */
  public static Optional<AttributeValue> number(String text) {
    return (NUMBER.matcher(text).matches() ? Optional.of(text) : plainNumber(text))
        .map(plain -> new AttributeValue(isInteger(plain) ? Type.INTEGER : Type.DECIMAL, plain));
  }

  public static AttributeValue parse(Type type, String text) throws StoreException {
    if (text.getBytes(UTF_8).length > (type == Type.BYTES ? 2 * MAX_BYTES : MAX_BYTES)) {
      throw new StoreException.Invalid("a value has at most " + MAX_BYTES + " bytes");
    }
    Optional<String> value =
        switch (type) {
          case INTEGER, DECIMAL ->
              plainNumber(text).filter(plain -> type == Type.DECIMAL || isInteger(plain));
          case POINT -> Coordinates.parse(text).map(Coordinates::toString);
          case TIME -> time(text).map(Instant::toString);
          case TEXT ->
              Optional.of(text).filter(all -> new String(all.getBytes(UTF_8), UTF_8).equals(all));
          case BYTES ->
              Optional.of(text.toLowerCase(Locale.ROOT))
                  .filter(
                      hex -> hex.length() % 2 == 0 && hex.chars().allMatch(HexFormat::isHexDigit));
        };
    return new AttributeValue(
        type,
        value.orElseThrow(() -> new StoreException.Invalid("'" + text + "' is not " + form(type))));
  }

  /** Parses a date or a date and time, in UTC unless it has an offset. Empty if it is neither. */
  public static Optional<Instant> time(String text) {
    Matcher parts = TIME.matcher(text);
    try {
      return parts.matches()
          ? Optional.of(
              OffsetDateTime.parse(
                      parts.group(1)
                          + "T"
                          + Objects.toString(parts.group(2), "00:00")
                          + Objects.toString(parts.group(3), "Z"))
                  .toInstant())
          : Optional.empty();
    } catch (DateTimeParseException e) {
      return Optional.empty();
    }
  }

  /**
   * The family within which values are comparable. Integers and decimals share a family; every
   * other type is its own.
   */
  public Type family() {
    return type == Type.INTEGER ? Type.DECIMAL : type;
  }

  /** Both values must have the same {@link #family}. */
  @Override
  public int compareTo(AttributeValue other) {
    return switch (type) {
      case INTEGER, DECIMAL -> new BigDecimal(value).compareTo(new BigDecimal(other.value));
      case TIME -> Instant.parse(value).compareTo(Instant.parse(other.value));
      case TEXT, BYTES, POINT -> Arrays.compareUnsigned(sortKey(), other.sortKey());
    };
  }

  /**
   * A key whose unsigned byte order agrees with the order of the values. Numbers that round to the
   * same double may share a key.
   */
  byte[] sortKey() {
    return switch (type) {
      case INTEGER, DECIMAL -> {
        long bits = Double.doubleToLongBits(Double.parseDouble(value) + 0.0);
        yield new WireWriter()
            .int64(bits ^ (bits >> 63 | Long.MIN_VALUE))
            .number(1L + sideOfDouble())
            .toBytes();
      }
      case TIME -> {
        Instant time = Instant.parse(value);
        yield new WireWriter()
            .int64(time.getEpochSecond() ^ Long.MIN_VALUE)
            .int32(time.getNano())
            .toBytes();
      }
      case TEXT -> value.getBytes(UTF_8);
      case BYTES -> HexFormat.of().parseHex(value);
      case POINT -> Coordinates.of(this).sortKey();
    };
  }

  /** Whether no other value has the same sort key. */
  boolean hasOwnKey() {
    return family() != Type.DECIMAL || sideOfDouble() == 0;
  }

  private int sideOfDouble() {
    return type == Type.INTEGER && value.length() < 16
        ? 0
        : new BigDecimal(value).compareTo(new BigDecimal(Double.parseDouble(value)));
  }

  private static boolean isInteger(String plain) {
    return plain.indexOf('.') < 0 && new BigInteger(plain).bitLength() < Long.SIZE;
  }

  private static Optional<String> plainNumber(String text) {
    if (SIZE.matcher(text).matches()) {
      try {
        return Optional.of(Long.toString(Sizes.parse(text)));
      } catch (IllegalArgumentException notWholeBytes) {
        return Optional.empty();
      }
    }
    return text.matches("[+-]?(\\d{1,64}(\\.\\d{0,64})?|\\.\\d{1,64})([eE][+-]?\\d{1,2})?")
        ? Optional.of(new BigDecimal(text).toPlainString()).filter(NUMBER.asMatchPredicate())
        : Optional.empty();
  }

  private static String form(Type type) {
    return switch (type) {
      case INTEGER -> "an integer of 64 bits";
      case DECIMAL -> "a number with at most 64 digits on each side of the point";
      case TIME -> "a time such as 2026-12-31 or 2026-12-31T23:59:59Z";
      case TEXT -> "valid Unicode";
      case BYTES -> "pairs of hex digits";
      case POINT -> "a point: LAT,LON in degrees, up to 90 and 180 either way, such as 60.17,24.94";
    };
  }
}
