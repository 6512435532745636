package io.coreraid.service.internal.s3;

import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.blocks.internal.io.Digests;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.store.internal.catalog.Metadata;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.util.Base64;
import java.util.HashMap;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The MD5 of some content, and one further checksum if that is wanted. */
final class Hashes {
  private static final Pattern MD5_BASE64 = Pattern.compile("[A-Za-z0-9+/]{22}==");

  private final MessageDigest md5 = Digests.named("MD5");
  private final @Nullable ChecksumAlgorithm algorithm;
  private final @Nullable MessageDigest other;

  Hashes(@Nullable ChecksumAlgorithm algorithm) {
    this.algorithm = algorithm;
    other = algorithm == null ? null : algorithm.newDigest();
  }

  /**
   * Copies a request's body to {@code out}, and returns its ETag and checksum. Throws if the body
   * does not match its declared length, MD5 or checksum; {@code out} may by then have received all
   * of it.
   *
   * @param required the checksum to compute even if the client sends none
   */
  static Metadata receive(
      Call call,
      @Nullable ChecksumAlgorithm required,
      Map<String, String> declaredChecksums,
      OutputStream out)
      throws IOException {
    String trailer = Objects.toString(call.header("x-amz-trailer"), "").toLowerCase(Locale.ROOT);
    Hashes hashes = new Hashes(choose(declaredChecksums, trailer, required));
    byte[] expectedMd5 = contentMd5(call);
    long length = call.body().transferTo(hashes.passingTo(out));
    if (call.contentLength() >= 0 && length != call.contentLength()) {
      throw new HttpError(400, "IncompleteBody", "the body does not have its declared length");
    }
    if (!call.trailers().keySet().equals(trailer.isEmpty() ? Set.of() : Set.of(trailer))) {
      throw new HttpError(
          400, "MalformedTrailerError", "the trailer is not what x-amz-trailer says");
    }
    Metadata found = hashes.finish(Map.of());
    if (expectedMd5 != null && !HexFormat.of().formatHex(expectedMd5).equals(found.etag())) {
      throw mismatch("Content-MD5");
    }
    for (Map.Entry<String, String> field : found.fields().entrySet()) {
      for (Map<String, String> given : List.of(declaredChecksums, call.trailers())) {
        if (!given.getOrDefault(field.getKey(), field.getValue()).equals(field.getValue())) {
          throw mismatch(field.getKey());
        }
      }
    }
    return found;
  }

  static HttpError mismatch(String what) {
    return new HttpError(400, "BadDigest", "the content does not match its " + what);
  }

  /**
   * Returns a stream that hashes each write and passes it to {@code out}. Closing the stream does
   * not close {@code out}.
   */
  OutputStream passingTo(OutputStream out) {
    return new BulkOutput() {
      @Override
      public void write(ByteBuffer bytes) throws IOException {
        md5.update(bytes.duplicate());
        if (other != null) {
          other.update(bytes.duplicate());
        }
        write(out, bytes);
      }
    };
  }

  /**
   * Returns metadata with the MD5 as its ETag, and with the checksum added to {@code fields}. Call
   * it only once.
   */
  Metadata finish(Map<String, String> fields) {
    Map<String, String> all = new HashMap<>(fields);
    if (algorithm != null && other != null) {
      all.put(algorithm.header(), Base64.getEncoder().encodeToString(other.digest()));
    }
    return new Metadata(HexFormat.of().formatHex(md5.digest()), all);
  }

  private static @Nullable ChecksumAlgorithm choose(
      Map<String, String> declaredChecksums, String trailer, @Nullable ChecksumAlgorithm required)
      throws HttpError {
    Set<ChecksumAlgorithm> named =
        Stream.of(ChecksumAlgorithm.values())
            .filter(each -> each == required || declaredChecksums.containsKey(each.header()))
            .collect(Collectors.toCollection(HashSet::new));
    if (!trailer.isEmpty()) {
      named.add(ChecksumAlgorithm.named(trailer.replace(ChecksumAlgorithm.PREFIX, "")));
    }
    if (named.size() > 1) {
      throw new HttpError(
          400, "InvalidRequest", "use one kind of checksum, and the upload's if it has one");
    }
    return named.stream().findAny().orElse(null);
  }

  private static byte @Nullable [] contentMd5(Call call) throws HttpError {
    String text = call.header("content-md5");
    if (text != null && !MD5_BASE64.matcher(text).matches()) {
      throw new HttpError(400, "InvalidDigest", "Content-MD5 must be 16 bytes in Base64");
    }
    return text == null ? null : Base64.getDecoder().decode(text);
  }
}
