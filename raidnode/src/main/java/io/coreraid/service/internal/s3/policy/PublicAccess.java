package io.coreraid.service.internal.s3.policy;

import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.s3.protocol.BucketDocument;
import io.coreraid.service.internal.s3.protocol.BucketKey;
import io.coreraid.store.internal.catalog.BucketConfig;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.files.TextFile;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Keeps buckets' policies, and says what a caller may read who has no key for it. */
public record PublicAccess(Engine engine) {
  private static final int MAX_POLICY_BYTES = 20 << 10;

  /**
   * Throws unless the caller's key, a policy or an ACL lets it read a version, or learn that there
   * is none.
   */
  public static void requireReadable(
      Catalog catalog, Call call, BucketKey bucketKey, @Nullable String id) throws IOException {
    if (call.key().covers(bucketKey.bucket(), bucketKey.key())) {
      return;
    }
    boolean open =
        policyOf(catalog, bucketKey)
            .allows(id == null ? BucketPolicy.GET : BucketPolicy.GET_VERSION, bucketKey.key());
    if (!open && id == null) {
      Optional<String> own =
          catalog
              .findObject(bucketKey.bucket(), bucketKey.key())
              .map(object -> object.metadata().fields().get(Acls.FIELD));
      open = own.isPresent() ? own.get().equals(Acls.PUBLIC) : Acls.isPublic(catalog, bucketKey);
    }
    if (!open) {
      throw call.denied();
    }
  }

  public boolean allowsListing(BucketKey bucketKey, String prefix) throws IOException {
    return engine.query(
        snapshot ->
            Acls.isPublic(snapshot.catalog(), bucketKey)
                || policyOf(snapshot.catalog(), bucketKey).allows(BucketPolicy.LIST, prefix));
  }

  /** Whether anybody may learn that the bucket exists. */
  public boolean allowsFinding(BucketKey bucketKey) throws IOException {
    return engine.query(
        snapshot ->
            Acls.isPublic(snapshot.catalog(), bucketKey)
                || !policyOf(snapshot.catalog(), bucketKey).grants().isEmpty());
  }

  public BucketDocument document() {
    return new BucketDocument(engine, BucketConfig.Part.POLICY, "NoSuchBucketPolicy");
  }

  public void get(Call call, BucketKey bucketKey) throws IOException {
    call.exchange().send(200, "application/json", document().text(bucketKey));
  }

  public void put(Call call, BucketKey bucketKey) throws IOException {
    String text = TextFile.decode(Call.readAll(call.body(), MAX_POLICY_BYTES), "the policy");
    BucketPolicy.parse(text, bucketKey.bucket());
    document().put(bucketKey, new WireWriter().text(text));
    call.exchange().sendHead(204, 0);
  }

  private static BucketPolicy policyOf(Catalog catalog, BucketKey bucketKey) throws IOException {
    Optional<String> text =
        new BucketConfig(catalog, bucketKey.bucket()).text(BucketConfig.Part.POLICY);
    return text.isPresent()
        ? BucketPolicy.parse(text.get(), bucketKey.bucket())
        : new BucketPolicy(List.of());
  }
}
