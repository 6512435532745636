package io.coreraid.service.internal.s3.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.client.internal.api.Api;
import io.coreraid.error.StoreException;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.Exchange;
import io.coreraid.service.internal.http.HttpDates;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.versions.VersionIndex;
import io.coreraid.store.internal.views.AccessView;
import io.coreraid.store.internal.views.Address;
import java.io.IOException;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A bucket and a key, either of which may be empty. */
public record BucketKey(String bucket, String key) {
  /** Gives a version's new tags, ACL or lock. */
  public interface Labeller {
    Metadata apply(Snapshot snapshot, ObjectEntry version) throws IOException;
  }

  public static BucketKey of(String path) throws IOException {
    String[] parts = path.substring(path.startsWith("/") ? 1 : 0).split("/", 2);
    Address address = Address.of(parts.length == 1 ? "" : parts[1]);
    // A request for a key must never become one for its bucket.
    if (address.name().isEmpty() && !address.lead().isEmpty()) {
      throw noSuchKey();
    }
    BucketKey bucketKey = new BucketKey(parts[0], address.name());
    try {
      if (!path.equals("/")) {
        Limits.checkBucket(bucketKey.bucket);
      }
    } catch (StoreException e) {
      throw new HttpError(400, "InvalidBucketName", String.valueOf(e.getMessage()));
    }
    if (bucketKey.key.getBytes(UTF_8).length > Limits.MAX_NAME_BYTES) {
      throw new HttpError(
          400, "KeyTooLongError", "a key has at most " + Limits.MAX_NAME_BYTES + " bytes");
    }
    return bucketKey;
  }

  /** Returns the access view that a request declares in its path, or else in its header. */
  public static AccessView viewOf(Call call) throws StoreException {
    return Address.of(call.pathInBucket())
        .view()
        .or(AccessView.named(call.headers().getOrDefault(Api.VIEW, "default")));
  }

  public void requireBucket(Engine engine) throws IOException {
    try (Snapshot snapshot = engine.openSnapshot()) {
      requireBucket(snapshot.catalog());
    }
  }

  public void requireBucket(Catalog catalog) throws IOException {
    if (!catalog.hasBucket(bucket)) {
      throw new HttpError(404, "NoSuchBucket", "there is no bucket " + bucket);
    }
  }

  /**
   * Finds the current object. In a transaction this also claims the key, so no concurrent
   * transaction can change the object before the commit.
   */
  public Optional<ObjectEntry> find(Catalog catalog) throws IOException {
    requireBucket(catalog);
    catalog.claimObject(bucket, key);
    return catalog.findObject(bucket, key);
  }

  /**
   * Finds the version with this id, or the current object if {@code id} is null. A former version's
   * entry lacks the spans that it shares with later versions.
   */
  public Optional<ObjectEntry> find(Catalog catalog, @Nullable String id) throws IOException {
    Optional<ObjectEntry> current = find(catalog);
    return id == null ? current : new VersionIndex(catalog, bucket).find(key, id);
  }

  /**
   * Returns a version with all its spans, ready to be read, or the current object if {@code id} is
   * null. Throws if the version is missing or is a delete marker.
   */
  public ObjectEntry object(Catalog catalog, @Nullable String id) throws IOException {
    return new VersionIndex(catalog, bucket).withAllSpans(version(catalog, id));
  }

  /**
   * Like {@link #object(Catalog, String)}, without the spans that it shares with later versions.
   */
  public ObjectEntry version(Catalog catalog, @Nullable String id) throws IOException {
    Optional<ObjectEntry> found = find(catalog, id);
    if (found.isEmpty() && id == null) {
      throw new VersionIndex(catalog, bucket)
          .latest(key)
          .map(marker -> noSuchKey().withHeaders(headersOf(marker)))
          .orElseGet(BucketKey::noSuchKey);
    }
    ObjectEntry version =
        found.orElseThrow(() -> new HttpError(404, "NoSuchVersion", "the key has no such version"));
    if (version.lineage().deletion()) {
      throw new HttpError(405, "MethodNotAllowed", "that version is a delete marker")
          .withHeaders(headersOf(version))
          .withHeaders(
              Map.of("Last-Modified", HttpDates.format(version.modified()), "Allow", "DELETE"));
    }
    return version;
  }

  /** Changes the labels of the version that a request names, and sets the response's version id. */
  public void relabel(Engine engine, Call call, Labeller labeller) throws IOException {
    ObjectEntry changed =
        engine.change(
            transaction -> {
              ObjectEntry version = version(transaction.catalog(), call.query().get("versionId"));
              new VersionIndex(transaction.catalog(), bucket)
                  .relabel(version, labeller.apply(transaction.snapshot(), version));
              transaction.commit();
              return version;
            });
    setVersionHeaders(call.exchange(), changed.lineage());
  }

  /** Finds the version that a request names, and sets the response's version id. */
  public ObjectEntry describe(Engine engine, Call call) throws IOException {
    ObjectEntry version =
        engine.query(snapshot -> version(snapshot.catalog(), call.query().get("versionId")));
    setVersionHeaders(call.exchange(), version.lineage());
    return version;
  }

  /** Sets the headers for a version's id, if it has one, and for a delete marker. */
  public static void setVersionHeaders(Exchange exchange, Lineage lineage) {
    if (lineage.numbered()) {
      exchange.setHeader("x-amz-version-id", lineage.id());
    }
    if (lineage.deletion()) {
      exchange.setHeader("x-amz-delete-marker", "true");
    }
  }

  private static Map<String, String> headersOf(ObjectEntry marker) {
    return Map.of("x-amz-delete-marker", "true", "x-amz-version-id", marker.lineage().id());
  }

  public ObjectEntry object(Catalog catalog) throws IOException {
    return find(catalog).orElseThrow(BucketKey::noSuchKey);
  }

  public static HttpError noSuchKey() {
    return new HttpError(404, "NoSuchKey", "there is no object with that key");
  }
}
