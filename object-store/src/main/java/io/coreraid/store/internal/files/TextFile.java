package io.coreraid.store.internal.files;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.error.StoreException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A small text file as an editor may have saved it: UTF-8 or UTF-16, with any line ending. */
public final class TextFile {
  private static final int MAX_BYTES = 1 << 20;
  private static final Pattern SETTING =
      Pattern.compile("([^=]*?)\\h*=\\h*(?:\"([^\"]*)\"|'([^']*)'|(.*?))(?:\\h+#.*)?");

  /**
   * A line that is neither blank nor a comment.
   *
   * @param key in lower case; the whole line if it has no {@code =}, and then there is no value
   */
  public record Line(int number, String key, @Nullable String value) {}

  private TextFile() {}

  /**
   * Reads a file of at most 1 MiB. Bytes that do not decode become U+FFFD and cause no error, since
   * they may be in a comment.
   */
  public static String text(Path file) throws IOException {
    if (Files.isDirectory(file)) {
      throw new StoreException.Invalid(file + " is a directory, not a file");
    }
    byte[] bytes;
    try (InputStream in = Files.newInputStream(file)) {
      bytes = in.readNBytes(MAX_BYTES + 1);
    }
    if (bytes.length > MAX_BYTES) {
      throw new StoreException.Invalid(file + " is larger than 1 MiB; is it the right file?");
    }
    return decode(bytes, file.toString());
  }

  public static String decode(byte[] bytes, String file) throws StoreException {
    String text = new String(bytes, charsetOf(bytes)).replace("\uFEFF", "");
    if (text.indexOf(0) >= 0) {
      throw new StoreException.Invalid(file + " is not text in UTF-8 or UTF-16; save it as UTF-8");
    }
    return text;
  }

  /** The {@code key = value} lines. A value may be in quotes, and a comment may follow it. */
  public static List<Line> read(Path file) throws IOException {
    return parse(text(file), file);
  }

  /** Like {@link #read}, for text that has been read from the file. */
  public static List<Line> parse(String text, Path file) throws StoreException {
    List<Line> lines = new ArrayList<>();
    int number = 0;
    for (String raw : text.lines().toList()) {
      number++;
      String line = raw.replace('\u00A0', ' ').strip();
      if (line.length() > 4096) {
        throw new StoreException.Invalid(
            file + ":" + number + ": the line is longer than 4096 characters");
      }
      if (line.isEmpty() || line.startsWith("#") || line.startsWith(";")) {
        continue;
      }
      Matcher setting = SETTING.matcher(line);
      lines.add(
          setting.matches()
              ? new Line(
                  number,
                  setting.group(1).toLowerCase(Locale.ROOT),
                  Stream.of(2, 3, 4)
                      .map(setting::group)
                      .filter(Objects::nonNull)
                      .findFirst()
                      .orElse(""))
              : new Line(number, line, null));
    }
    return lines;
  }

  /** UTF-16 if the first bytes show it, and else UTF-8. */
  public static Charset charsetOf(byte[] bytes) {
    if (bytes.length >= 2 && (bytes[0] == (byte) 0xFE || (bytes[0] == 0 && bytes[1] != 0))) {
      return StandardCharsets.UTF_16BE;
    }
    boolean little =
        bytes.length >= 2 && (bytes[0] == (byte) 0xFF || (bytes[0] != 0 && bytes[1] == 0));
    return little ? StandardCharsets.UTF_16LE : UTF_8;
  }
}
