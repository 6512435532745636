package io.coreraid.service.internal.s3;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.error.StoreException;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.ObjectEntry;
import java.io.IOException;
import java.util.Optional;

/** A bucket and a key, either of which may be empty. */
record Place(String bucket, String key) {
  static Place of(String path) throws HttpError {
    String[] parts = path.replaceFirst("^/", "").split("/", 2);
    Place place = new Place(parts[0], parts.length == 1 ? "" : parts[1]);
    try {
      if (!path.equals("/")) {
        Limits.checkBucket(place.bucket);
      }
    } catch (StoreException e) {
      throw new HttpError(400, "InvalidBucketName", String.valueOf(e.getMessage()));
    }
    if (place.key.getBytes(UTF_8).length > Limits.MAX_NAME_BYTES) {
      throw new HttpError(
          400, "KeyTooLongError", "a key has at most " + Limits.MAX_NAME_BYTES + " bytes");
    }
    return place;
  }

  void requireBucket(Catalog catalog) throws IOException {
    if (!catalog.hasBucket(bucket)) {
      throw new HttpError(404, "NoSuchBucket", "there is no bucket " + bucket);
    }
  }

  /** In a transaction, what it finds cannot change before the commit. */
  Optional<ObjectEntry> find(Catalog catalog) throws IOException {
    requireBucket(catalog);
    catalog.claimObject(bucket, key);
    return catalog.findObject(bucket, key);
  }

  ObjectEntry object(Catalog catalog) throws IOException {
    return find(catalog).orElseThrow(Place::noSuchKey);
  }

  static HttpError noSuchKey() {
    return new HttpError(404, "NoSuchKey", "there is no object with that key");
  }
}
