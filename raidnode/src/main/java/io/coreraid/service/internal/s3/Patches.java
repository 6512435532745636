package io.coreraid.service.internal.s3;

import com.google.gson.JsonObject;
import io.coreraid.client.internal.protocol.Json;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.metrics.Metrics;
import io.coreraid.service.internal.s3.protocol.BucketKey;
import io.coreraid.store.internal.batching.Change;
import io.coreraid.store.internal.batching.ChangeBatcher;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.objects.Spool;
import io.coreraid.store.internal.objects.UpdateMode;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * Overwrites and appends in place, which standard S3 lacks. The whole body is spooled and verified
 * first, and then applied in one commit.
 */
record Patches(Engine engine, ChangeBatcher changes, Writes writes, Metrics metrics) {
  static final String WRITE_OFFSET = "x-amz-write-offset-bytes";
  static final String STRATEGY = "x-coreraid-strategy";

  private static final Pattern RANGE =
      Pattern.compile("bytes[ =](\\d{1,18})-(\\d{1,18})(?:/(?:\\*|(\\d{1,18})))?");

  /**
   * Returns the offset to write at, given the object's current state, or throws if the request does
   * not fit the object.
   */
  private interface Offset {
    long in(ObjectEntry object) throws HttpError;
  }

  void overwrite(Call call, BucketKey bucketKey) throws IOException {
    Matcher range = RANGE.matcher(Objects.toString(call.header("content-range"), ""));
    if (!range.matches() || Long.parseLong(range.group(2)) < Long.parseLong(range.group(1))) {
      throw HttpError.invalid(
          "PATCH needs 'Content-Range: bytes FIRST-LAST/*', or ?append in its URL");
    }
    long first = Long.parseLong(range.group(1));
    long end = Long.parseLong(range.group(2)) + 1;
    report(
        call,
        patch(
            call,
            bucketKey,
            end - first,
            object -> {
              if (first > object.size()
                  || (range.group(3) != null
                      && Long.parseLong(range.group(3)) != Math.max(end, object.size()))) {
                throw new HttpError(
                    416,
                    "InvalidRange",
                    "the range starts past the end, or its total is wrong, for an object of "
                        + object.size()
                        + " bytes");
              }
              return first;
            }));
  }

  void append(Call call, BucketKey bucketKey) throws IOException {
    if (!List.of("", "true").contains(call.parameter("append"))) {
      throw HttpError.invalid("'append' takes no value");
    }
    report(call, patch(call, bucketKey, call.contentLength(), ObjectEntry::size));
  }

  /**
   * Handles S3's own append, which SDKs can send: a PUT whose write offset must equal the object's
   * size.
   */
  void appendAt(Call call, BucketKey bucketKey) throws IOException {
    long offset = Call.number(WRITE_OFFSET, Objects.toString(call.header(WRITE_OFFSET), ""));
    if (offset == 0 && engine.query(snapshot -> bucketKey.find(snapshot.catalog())).isEmpty()) {
      Metadata made =
          writes.store(
              call,
              bucketKey,
              catalog -> requireEnd(0, bucketKey.find(catalog).map(ObjectEntry::size).orElse(0L)));
      call.exchange().setHeader("x-amz-object-size", Long.toString(call.contentLength()));
      StoredHeaders.acknowledge(call.exchange(), made);
      return;
    }
    Change.Written patched =
        patch(call, bucketKey, call.contentLength(), object -> requireEnd(offset, object.size()));
    call.exchange().setHeader("x-amz-object-size", Long.toString(patched.result().size()));
    StoredHeaders.acknowledge(call.exchange(), patched.metadata());
  }

  private Change.Written patch(Call call, BucketKey bucketKey, long length, Offset offset)
      throws IOException {
    Strategy strategy = strategy(call);
    Change.Offset where =
        catalog -> {
          ObjectEntry object = bucketKey.object(catalog);
          Conditions.of(call).require(Optional.of(object));
          long at = offset.in(object);
          Limits.checkSize(catalog.settings(), at, Math.max(0, length));
          return at;
        };
    if (call.isWorthRefusingEarly()) {
      engine.query(snapshot -> where.in(snapshot.catalog()));
    }
    requireLength(length, call.contentLength());
    try (Spool data = new Spool(engine.directory().path(), Limits.MAX_EDIT_BYTES)) {
      data.requireRoom(call.contentLength());
      Hashes.receive(call, null, call.headers(), data);
      requireLength(length, data.size());
      UpdateMode mode = UpdateMode.of(BucketKey.viewOf(call), strategy);
      Change.Written patched =
          changes.run(Change.write(bucketKey.bucket(), bucketKey.key(), mode, where, data));
      BucketKey.setVersionHeaders(call.exchange(), patched.version());
      metrics.updated(strategy, patched.result());
      return patched;
    }
  }

  private static long requireEnd(long offset, long size) throws HttpError {
    if (offset != size) {
      throw new HttpError(400, "InvalidWriteOffset", "the object has " + size + " bytes");
    }
    return offset;
  }

  private static void requireLength(long expected, long actual) throws HttpError {
    if (expected >= 0 && actual >= 0 && expected != actual) {
      throw HttpError.invalid("the range has " + expected + " bytes, and the body " + actual);
    }
  }

  private static Strategy strategy(Call call) throws HttpError {
    String name = call.headers().getOrDefault(STRATEGY, "auto");
    return Stream.of(Strategy.values())
        .filter(strategy -> strategy.name().equalsIgnoreCase(name))
        .findAny()
        .orElseThrow(() -> HttpError.invalid(STRATEGY + " must be auto, delta, reencode or log"));
  }

  private static void report(Call call, Change.Written patched) {
    JsonObject json = Json.merge(List.of(patched.result()));
    json.addProperty("bytesRead", patched.bytesRead());
    json.addProperty("bytesWritten", patched.bytesWritten());
    call.exchange().setHeader("ETag", Conditions.quoted(patched.metadata()));
    call.exchange().send(200, "application/json", json + "\n");
  }
}
