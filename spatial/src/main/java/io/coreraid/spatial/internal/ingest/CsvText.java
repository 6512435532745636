package io.coreraid.spatial.internal.ingest;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.files.TextFile;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.Charset;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The text of a CSV file as a spreadsheet saved it, and its separator.
 *
 * @param text from the row of headers on
 * @param charset in which it was read
 */
record CsvText(String text, char separator, Charset charset) {
  private static final Pattern DECLARED = Pattern.compile("(?i)\"?sep=([,;\t|])\"?\\R");
  private static final Pattern QUOTED = Pattern.compile("\"[^\"]*+\"");

  /**
   * Without an {@code encoding} it reads UTF-16 if the first bytes show that, else UTF-8 if that is
   * valid, and else the Windows code page of western Europe and the Americas.
   */
  static CsvText decode(byte[] file, @Nullable String encoding) throws StoreException {
    String magic = new String(file, 0, Math.min(4, file.length), ISO_8859_1);
    if (magic.equals("PK\3\4") || magic.equals("\320\317\21\340")) {
      throw new StoreException.Invalid("this is a spreadsheet's own format; save it as CSV");
    }
    boolean marked = Stream.of("\357\273\277", "\377\376", "\376\377").anyMatch(magic::startsWith);
    Charset charset =
        encoding == null || marked ? TextFile.charsetOf(file) : charsetNamed(encoding);
    Optional<String> text = strictly(file, charset);
    if (text.isEmpty() && encoding == null && !marked && charset.equals(UTF_8)) {
      charset = charsetNamed("windows-1252");
      text = strictly(file, charset);
    }
    if (text.isEmpty() || text.get().indexOf(0) >= 0) {
      throw new StoreException.Invalid(
          "this is not text in "
              + charset
              + "; save it as UTF-8, or name its encoding with --encoding");
    }
    return of(text.get().substring(text.get().startsWith("\uFEFF") ? 1 : 0), charset);
  }

  /** No key has a separator in it, so the first one among the headers is the file's. */
  private static CsvText of(String text, Charset charset) {
    Matcher declared = DECLARED.matcher(text);
    if (declared.lookingAt()) {
      return new CsvText(text.substring(declared.end()), declared.group(1).charAt(0), charset);
    }
    String headers = text.lines().filter(line -> !line.isBlank()).findFirst().orElse("");
    return new CsvText(
        text,
        (char)
            QUOTED
                .matcher(headers)
                .replaceAll("")
                .chars()
                .filter(c -> ",;\t".indexOf(c) >= 0)
                .findFirst()
                .orElse(','),
        charset);
  }

  private static Optional<String> strictly(byte[] file, Charset charset) {
    try {
      return Optional.of(charset.newDecoder().decode(ByteBuffer.wrap(file)).toString());
    } catch (CharacterCodingException e) {
      return Optional.empty();
    }
  }

  private static Charset charsetNamed(String name) throws StoreException {
    try {
      return Charset.forName(name);
    } catch (IllegalArgumentException e) {
      throw new StoreException.Invalid(
          "there is no encoding '" + name + "'; try one such as windows-1251 or Shift_JIS");
    }
  }
}
