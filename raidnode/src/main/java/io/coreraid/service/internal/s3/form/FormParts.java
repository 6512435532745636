package io.coreraid.service.internal.s3.form;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.blocks.internal.io.BulkInput;
import io.coreraid.service.internal.http.HttpError;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Reads a {@code multipart/form-data} body as a stream. The {@code read} methods give the current
 * part.
 */
final class FormParts extends BulkInput {
  private static final int BUFFER_BYTES = 64 << 10;
  private static final int MAX_HEAD_BYTES = 8 << 10;
  private static final Pattern BOUNDARY =
      Pattern.compile("(?i)multipart/form-data\\s*;.*\\bboundary=\"?([^\";]{1,70})\"?.*");
  private static final Pattern DISPOSITION = Pattern.compile("(?im)^content-disposition:.*$");
  private static final Pattern PARAMETER =
      Pattern.compile(";\\s*(\\w+)=(?:\"([^\"]*)\"|([^;\\s]*))");

  /** A part's field, and the name of the file in it or else the empty string. */
  record Head(String name, String filename) {}

  private final InputStream in;
  private final byte[] delimiter;
  private final byte[] buffer = new byte[BUFFER_BYTES];
  private int start;
  private int end;

  /** The bytes from {@code start} up to here are known to be content. */
  private int content;

  FormParts(InputStream in, String contentType) throws HttpError {
    Matcher type = BOUNDARY.matcher(contentType);
    if (!type.matches()) {
      throw new HttpError(
          400, "RequestIsNotMultiPartContent", "a POST to a bucket must be multipart/form-data");
    }
    this.in = in;
    delimiter = ("\r\n--" + type.group(1)).getBytes(ISO_8859_1);
    // The first delimiter needs no line break before it.
    buffer[end++] = '\r';
    buffer[end++] = '\n';
  }

  /** Goes to the next part, once the current one has been read to its end; empty after the last. */
  Optional<Head> next() throws IOException {
    start += delimiter.length;
    StringBuilder head = new StringBuilder();
    while (head.length() < 4 || head.indexOf("\r\n\r\n", head.length() - 4) < 0) {
      fill(1);
      head.append((char) (buffer[start++] & 0xFF));
      if ("--".contentEquals(head)) {
        return Optional.empty();
      }
      if (head.length() > MAX_HEAD_BYTES) {
        throw malformed();
      }
    }
    content = start;
    Matcher disposition =
        DISPOSITION.matcher(new String(head.toString().getBytes(ISO_8859_1), UTF_8));
    Map<String, String> parameters = new HashMap<>();
    for (Matcher each = PARAMETER.matcher(disposition.find() ? disposition.group() : "");
        each.find(); ) {
      parameters.put(
          each.group(1).toLowerCase(Locale.ROOT), Objects.toString(each.group(2), each.group(3)));
    }
    String name = Optional.ofNullable(parameters.get("name")).orElseThrow(FormParts::malformed);
    return Optional.of(new Head(name, parameters.getOrDefault("filename", "")));
  }

  @Override
  public ByteBuffer lend(int max) throws IOException {
    if (start >= content) {
      fill(delimiter.length);
      content = start;
      while (content <= end - delimiter.length && !isDelimiterAt(content)) {
        content++;
      }
      if (content == start) {
        return END;
      }
    }
    int count = Math.min(max, content - start);
    start += count;
    return ByteBuffer.wrap(buffer).slice(start - count, count);
  }

  private boolean isDelimiterAt(int at) {
    return buffer[at] == '\r'
        && Arrays.equals(buffer, at, at + delimiter.length, delimiter, 0, delimiter.length);
  }

  private void fill(int bytes) throws IOException {
    if (end - start < bytes) {
      System.arraycopy(buffer, start, buffer, 0, end - start);
      end -= start;
      start = 0;
      while (end < bytes) {
        int count = in.read(buffer, end, buffer.length - end);
        if (count < 0) {
          throw malformed();
        }
        end += count;
      }
    }
  }

  private static HttpError malformed() {
    return new HttpError(
        400, "MalformedPOSTRequest", "the body is not well-formed multipart/form-data");
  }
}
