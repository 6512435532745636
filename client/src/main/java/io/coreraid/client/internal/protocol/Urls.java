package io.coreraid.client.internal.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.util.HexFormat;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.StringJoiner;
import java.util.TreeMap;

/** Percent-encoding as S3 signs it. The JDK's own encoders differ over {@code * ~ +} and space. */
public final class Urls {
  private static final HexFormat HEX = HexFormat.of().withUpperCase();

  private Urls() {}

  public static String encode(String text) {
    StringBuilder out = new StringBuilder();
    for (byte b : text.getBytes(UTF_8)) {
      if (b > 0 && (Character.isLetterOrDigit(b) || "-._~".indexOf(b) >= 0)) {
        out.append((char) b);
      } else {
        out.append('%').append(HEX.toHexDigits(b));
      }
    }
    return out.toString();
  }

  public static String encodePath(String path) {
    return encode(path).replace("%2F", "/");
  }

  /** Returns a canonical query string: percent-encoded, and sorted by parameter name. */
  public static String query(Map<String, String> parameters) {
    SortedMap<String, String> sorted = new TreeMap<>();
    parameters.forEach((name, value) -> sorted.put(encode(name), encode(value)));
    StringJoiner query = new StringJoiner("&");
    sorted.forEach((name, value) -> query.add(name + "=" + value));
    return query.toString();
  }

  /**
   * Percent-decodes text that has one character for each byte on the wire. Returns empty if an
   * escape is malformed or the bytes are not UTF-8.
   */
  public static Optional<String> decode(String raw) {
    ByteBuffer bytes = ByteBuffer.allocate(raw.length());
    try {
      for (int i = 0; i < raw.length(); i += raw.charAt(i) == '%' ? 3 : 1) {
        bytes.put(
            (byte)
                (raw.charAt(i) == '%'
                    ? HexFormat.fromHexDigits(raw, i + 1, i + 3)
                    : raw.charAt(i)));
      }
      return Optional.of(UTF_8.newDecoder().decode(bytes.flip()).toString());
    } catch (CharacterCodingException | IllegalArgumentException | IndexOutOfBoundsException e) {
      return Optional.empty();
    }
  }
}
