package io.coreraid.store.internal.catalog;

import io.coreraid.blocks.internal.io.WireWriter;
import java.io.IOException;
import java.util.Optional;

/** The optional parts of a bucket's configuration, each an entry of its own. */
public record BucketConfig(Catalog catalog, String bucket) {
  /** The catalog stores a part's name, which must not change. */
  public enum Part {
    ACL,
    POLICY,
    CORS,
    TAGS,
    LIFECYCLE,
    LOCK
  }

  public <T> Optional<T> find(Part part, Keyspace.Parser<T> parser) throws IOException {
    return keyspace().find(nameOf(part), parser);
  }

  public Optional<String> text(Part part) throws IOException {
    return find(part, (name, value) -> value.text());
  }

  public void put(Part part, WireWriter value) {
    // This claim conflicts with the removal of the bucket.
    catalog.claimObject(bucket, "");
    keyspace().put(nameOf(part), value);
  }

  public void remove(Part part) {
    keyspace().remove(nameOf(part));
  }

  private Keyspace keyspace() {
    return new Keyspace(catalog, Keyspace.Kind.BUCKET_CONFIG);
  }

  private String nameOf(Part part) {
    return bucket + "/" + part;
  }
}
