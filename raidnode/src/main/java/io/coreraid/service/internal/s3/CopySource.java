package io.coreraid.service.internal.s3;

import io.coreraid.client.internal.protocol.Urls;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.s3.policy.PublicAccess;
import io.coreraid.service.internal.s3.protocol.BucketKey;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Intervals.Interval;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.objects.ObjectReader;
import java.io.IOException;
import java.io.OutputStream;
import java.util.Objects;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The object that a copy reads, and the conditions on it. A null {@code versionId} means the
 * current version.
 */
record CopySource(
    Call call, BucketKey bucketKey, @Nullable String versionId, Conditions conditions) {
  static final String HEADER = "x-amz-copy-source";

  private static final Pattern RANGE = Pattern.compile("bytes=(\\d{1,18})-(\\d{1,18})");

  static CopySource of(Call call) throws IOException {
    String[] parts = Objects.toString(call.header(HEADER), "").split("\\?versionId=", 2);
    BucketKey bucketKey = BucketKey.of(Urls.decode(parts[0]).orElse(""));
    if (bucketKey.key().isEmpty()) {
      throw HttpError.invalid(HEADER + " must be BUCKET/KEY, percent-encoded");
    }
    return new CopySource(
        call,
        bucketKey,
        parts.length == 2 ? parts[1] : null,
        new Conditions(call.headers(), HEADER + "-"));
  }

  /** Finds it, and names its version in the response. */
  ObjectEntry find(Catalog catalog) throws IOException {
    PublicAccess.requireReadable(catalog, call, bucketKey, versionId);
    ObjectEntry object = bucketKey.object(catalog, versionId);
    if (versionId != null || object.lineage().numbered()) {
      call.exchange().setHeader(HEADER + "-version-id", object.lineage().id());
    }
    conditions.require(Optional.of(object));
    return object;
  }

  /** Writes the object, or the range of it that the request names. */
  void read(Snapshot snapshot, ObjectEntry object, OutputStream out) throws IOException {
    ObjectReader.lowMemory(snapshot).readLast(object, range(object).from(), length(object), out);
  }

  long length(ObjectEntry object) throws HttpError {
    Interval range = range(object);
    return range.to() - range.from();
  }

  private Interval range(ObjectEntry object) throws HttpError {
    String text = conditions.headers().get(HEADER + "-range");
    long first = 0;
    long end = object.size();
    if (text != null) {
      Matcher range = RANGE.matcher(text);
      first = range.matches() ? Long.parseLong(range.group(1)) : -1;
      end = first < 0 ? -1 : Long.parseLong(range.group(2)) + 1;
      if (first >= end || end > object.size()) {
        throw HttpError.invalid(
            "the range must be bytes=FIRST-LAST, within the source's " + object.size() + " bytes");
      }
    }
    return new Interval(first, end);
  }
}
