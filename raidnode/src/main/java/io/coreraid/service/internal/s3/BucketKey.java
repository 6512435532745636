package io.coreraid.service.internal.s3;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.client.internal.api.Api;
import io.coreraid.error.StoreException;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.versions.VersionIndex;
import io.coreraid.store.internal.views.AccessView;
import io.coreraid.store.internal.views.Address;
import java.io.IOException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A bucket and a key, either of which may be empty. */
record BucketKey(String bucket, String key) {
  static BucketKey of(String path) throws IOException {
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
  static AccessView viewOf(Call call) throws StoreException {
    return Address.of(call.pathInBucket())
        .view()
        .or(AccessView.named(call.headers().getOrDefault(Api.VIEW, "default")));
  }

  void requireBucket(Catalog catalog) throws IOException {
    if (!catalog.hasBucket(bucket)) {
      throw new HttpError(404, "NoSuchBucket", "there is no bucket " + bucket);
    }
  }

  /**
   * Finds the current object. In a transaction this also claims the key, so no concurrent
   * transaction can change the object before the commit.
   */
  Optional<ObjectEntry> find(Catalog catalog) throws IOException {
    requireBucket(catalog);
    catalog.claimObject(bucket, key);
    return catalog.findObject(bucket, key);
  }

  /**
   * Finds the version with this id, or the current object if {@code id} is null. A former version's
   * entry lacks the spans that it shares with later versions.
   */
  Optional<ObjectEntry> find(Catalog catalog, @Nullable String id) throws IOException {
    Optional<ObjectEntry> current = find(catalog);
    return id == null ? current : new VersionIndex(catalog, bucket).find(key, id);
  }

  /**
   * Returns a version with all its spans, ready to be read, or the current object if {@code id} is
   * null. Throws if the version is missing or is a delete marker.
   */
  ObjectEntry object(Catalog catalog, @Nullable String id) throws IOException {
    if (id == null) {
      return object(catalog);
    }
    ObjectEntry version =
        find(catalog, id)
            .orElseThrow(() -> new HttpError(404, "NoSuchVersion", "the key has no such version"));
    if (version.lineage().deletion()) {
      throw new HttpError(405, "MethodNotAllowed", "that version is a delete marker");
    }
    return new VersionIndex(catalog, bucket).withAllSpans(version);
  }

  ObjectEntry object(Catalog catalog) throws IOException {
    return find(catalog).orElseThrow(BucketKey::noSuchKey);
  }

  static HttpError noSuchKey() {
    return new HttpError(404, "NoSuchKey", "there is no object with that key");
  }
}
