package io.coreraid.service.internal.auth;

import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.client.internal.api.Api;
import io.coreraid.service.internal.http.Exchange;
import io.coreraid.service.internal.http.HttpError;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * An authenticated request.
 *
 * @param path for S3 it starts with the bucket, even if the request named that in its host
 * @param query without the signature's own parameters
 * @param headers by their lower-case names, including headers that a presigned URL carries in its
 *     query
 * @param body <b>verified only at its end</b>, so a handler must read all of it before making any
 *     visible change
 * @param trailers filled in at the end of the body
 */
public record Call(
    Exchange exchange,
    AccessKey key,
    String path,
    Map<String, String> query,
    Map<String, String> headers,
    InputStream body,
    Map<String, String> trailers) {
  private static final int SMALL_BODY_BYTES = 64 << 10;

  private static final Pattern DIGITS = Pattern.compile("\\d+");

  /** The path after its first element, which for S3 is the bucket. */
  public String pathInBucket() {
    int slash = path.indexOf('/', 1);
    return slash < 0 ? "" : path.substring(slash + 1);
  }

  public void requireReach(String bucket, String name) throws HttpError {
    if (!key.covers(bucket, name)) {
      throw denied();
    }
  }

  /** The error for a request that lies outside the reach of its key. */
  public HttpError denied() {
    return HttpError.denied(
        "AccessDenied",
        key.isAnonymous()
            ? "this request needs a key; the dashboard is at " + Api.ROOT + "/"
            : key.allow() == null
                ? "the key " + key + " is read-only"
                : "the key "
                    + key
                    + " is limited to the objects under "
                    + String.join(", ", key.allow()));
  }

  public @Nullable String header(String name) {
    return headers.get(name);
  }

  /** The length of the content, or -1 if it is not declared. */
  public long contentLength() throws HttpError {
    boolean chunks = headers.getOrDefault("x-amz-content-sha256", "").startsWith("STREAMING-");
    String name = chunks ? "x-amz-decoded-content-length" : "content-length";
    String text = header(name);
    return text == null ? -1 : number(name, text);
  }

  public String parameter(String name) throws HttpError {
    String value = query.get(name);
    if (value == null) {
      throw HttpError.invalid("the query needs '" + name + "'");
    }
    return value;
  }

  public long number(String name, long fallback) throws HttpError {
    String text = query.get(name);
    return text == null ? fallback : number(name, text);
  }

  public boolean flag(String name) throws HttpError {
    String text = query.getOrDefault(name, "false").toLowerCase(Locale.ROOT);
    if (!text.equals("true") && !text.equals("false")) {
      throw HttpError.invalid("'" + name + "' must be true or false");
    }
    return text.equals("true");
  }

  public static long number(String name, String text) throws HttpError {
    try {
      if (DIGITS.matcher(text).matches()) {
        return Long.parseLong(text);
      }
    } catch (NumberFormatException e) {
      // The number overflows a long, and is refused below.
    }
    throw HttpError.invalid("'" + name + "' must be a whole number that is not negative");
  }

  /** Reads a whole stream, and throws if it has more than {@code maxBytes}. */
  public static byte[] readAll(InputStream in, int maxBytes) throws IOException {
    byte[] bytes = in.readNBytes(maxBytes + 1);
    requireAtMost(bytes.length, maxBytes);
    return bytes;
  }

  public static void requireAtMost(long bytes, int maxBytes) throws HttpError {
    if (bytes > maxBytes) {
      throw new HttpError(
          400,
          "MaxMessageLengthExceeded",
          "this request's body may have at most " + maxBytes + " bytes");
    }
  }

  /**
   * Returns a copy of this call whose body is {@code bytes}, which the caller has read and so
   * verified. The new body supports {@code reset}.
   */
  public Call withBody(byte[] bytes) {
    return new Call(exchange, key, path, query, headers, new ByteArrayInputStream(bytes), trailers);
  }

  /**
   * Whether to check the store before taking the body, which is false of a small one that is on its
   * way.
   */
  public boolean isWorthRefusingEarly() throws IOException {
    return contentLength() <= 0 || contentLength() > SMALL_BODY_BYTES || header("expect") != null;
  }
}
