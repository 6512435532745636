package io.coreraid.service.internal.s3;

import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpDates;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The {@code If-} headers of a request, or with a prefix those for a copy's source. */
record Conditions(Map<String, String> headers, String prefix) {
  static Conditions of(Call call) {
    return new Conditions(call.headers(), "");
  }

  static String quoted(Metadata metadata) {
    return '"' + metadata.etag() + '"';
  }

  /** Whether a list of tags has the object's. Clients differ over the quotes. */
  static boolean matches(String tags, ObjectEntry object) {
    return Stream.of(tags.split(","))
        .map(tag -> tag.strip().replace("\"", ""))
        .anyMatch(tag -> tag.equals("*") || tag.equals(object.metadata().etag()));
  }

  static HttpError failed() {
    return new HttpError(412, "PreconditionFailed", "a condition of the request does not hold");
  }

  /** Throws if the object is not the one that is meant. False if the client has it already. */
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

  /** For a change, or the source of a copy. */
  void require(Optional<ObjectEntry> object) throws HttpError {
    if (object.isEmpty() && header("if-match") != null) {
      throw BucketKey.noSuchKey();
    }
    if (object.isPresent() && !wants(object.get())) {
      throw failed();
    }
  }

  /** Whether a {@code Range} is to be honoured. */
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
