package io.coreraid.service.internal.s3;

import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpDates;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.s3.protocol.BucketKey;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A request's conditional {@code If-} headers. {@code prefix} is empty for conditions on the
 * target, and {@code x-amz-copy-source-} for conditions on a copy's source.
 */
record Conditions(Map<String, String> headers, String prefix) {
  static Conditions of(Call call) {
    return new Conditions(call.headers(), "");
  }

  static String quoted(Metadata metadata) {
    return '"' + metadata.etag() + '"';
  }

  /**
   * Whether a comma-separated list of ETags has the object's ETag or {@code *}. Quotes are ignored,
   * since only some clients send them.
   */
  static boolean matches(String tags, ObjectEntry object) {
    return Stream.of(tags.split(","))
        .map(tag -> tag.strip().replace("\"", ""))
        .anyMatch(tag -> tag.equals("*") || tag.equals(object.metadata().etag()));
  }

  static HttpError failed() {
    return new HttpError(412, "PreconditionFailed", "a condition of the request does not hold");
  }

  /**
   * Checks the conditions of a read. Throws 412 if {@code If-Match} or {@code If-Unmodified-Since}
   * fails, and returns false if {@code If-None-Match} or {@code If-Modified-Since} shows that the
   * client's copy is current.
   */
  boolean wants(ObjectEntry object) throws HttpError {
    Instant modified = object.modified().truncatedTo(ChronoUnit.SECONDS);
    String match = header("if-match");
    if (match != null
        ? !matches(match, object)
        : date("if-unmodified-since").filter(modified::isAfter).isPresent()) {
      throw failed();
    }
    String noneMatch = header("if-none-match");
    return noneMatch != null
        ? !matches(noneMatch.replace("W/", ""), object)
        : date("if-modified-since").map(modified::isAfter).orElse(true);
  }

  /**
   * Throws unless the conditions hold. Used for a write and for a copy's source, where "not
   * modified" is a failure too.
   */
  void require(Optional<ObjectEntry> object) throws HttpError {
    if (object.isEmpty() && header("if-match") != null) {
      throw BucketKey.noSuchKey();
    }
    if (object.isPresent() && !wants(object.get())) {
      throw failed();
    }
  }

  /**
   * Whether to honour a {@code Range} header: true unless {@code If-Range} names another version of
   * the object.
   */
  boolean allowsRange(ObjectEntry object) {
    String validator = header("if-range");
    return validator == null
        || validator.equals(quoted(object.metadata()))
        || validator.equals(HttpDates.format(object.modified()));
  }

  private @Nullable String header(String name) {
    return headers.get(prefix + name);
  }

  private Optional<Instant> date(String name) {
    return HttpDates.parse(header(name));
  }
}
