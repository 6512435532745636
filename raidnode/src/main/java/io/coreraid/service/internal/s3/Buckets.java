package io.coreraid.service.internal.s3;

import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.s3.policy.Acls;
import io.coreraid.service.internal.s3.protocol.BucketKey;
import io.coreraid.service.internal.s3.protocol.XmlIn;
import io.coreraid.service.internal.s3.protocol.XmlOut;
import io.coreraid.store.internal.catalog.BucketConfig;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.uploads.MultipartUploads;
import io.coreraid.store.internal.versions.LockRule;
import io.coreraid.store.internal.versions.VersionIndex;
import io.coreraid.store.internal.versions.VersionRule;
import java.io.IOException;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Making, listing and removing buckets. */
record Buckets(Engine engine) {
  static final String LOCK = "x-amz-bucket-object-lock-enabled";

  void list(Call call, BucketKey bucketKey) throws IOException {
    String prefix = call.query().getOrDefault("prefix", "");
    String after = call.query().getOrDefault("continuation-token", "");
    long limit = Math.max(1, call.number("max-buckets", Long.MAX_VALUE));
    List<Map.Entry<String, Instant>> buckets =
        engine.query(snapshot -> snapshot.catalog().buckets()).entrySet().stream()
            .filter(
                bucket ->
                    call.key().sees(bucket.getKey())
                        && bucket.getKey().startsWith(prefix)
                        && bucket.getKey().compareTo(after) > 0)
            .toList();
    XmlOut xml = new XmlOut("ListAllMyBucketsResult").addOwner("Owner").begin("Buckets");
    buckets.stream()
        .limit(limit)
        .forEach(
            bucket ->
                xml.begin("Bucket")
                    .add("Name", bucket.getKey())
                    .add("CreationDate", bucket.getValue())
                    .end());
    xml.end()
        .add(
            "ContinuationToken",
            buckets.size() > limit ? buckets.get((int) limit - 1).getKey() : null)
        .send(call.exchange(), 200);
  }

  /**
   * Creates a bucket. A store has no region, so any location constraint is accepted. As in
   * us-east-1, it is no error if the bucket exists, unless the request is for another region or for
   * settings that it would not get.
   */
  void create(Call call, BucketKey bucketKey) throws IOException {
    String region =
        call.headers()
            .getOrDefault("authorization", "")
            .replaceFirst(".*Credential=[^/]*/\\d*/([^/]*)/.*|.*", "$1");
    if (call.body().available() > 0) {
      XmlIn configuration = XmlIn.parse(call.body(), "CreateBucketConfiguration");
      configuration.allowOnly("LocationConstraint");
      region = configuration.find("LocationConstraint").orElse(region).strip();
    }
    boolean locks = "true".equalsIgnoreCase(call.header(LOCK));
    boolean mayExist =
        List.of("", "us-east-1").contains(region)
            && !locks
            && !"public-read".equals(call.header(Acls.HEADER));
    engine.change(
        transaction -> {
          Catalog catalog = transaction.catalog();
          if (catalog.hasBucket(bucketKey.bucket())) {
            if (!mayExist) {
              throw new HttpError(409, "BucketAlreadyOwnedByYou", "the bucket exists");
            }
            return true;
          }
          call.requireReach(bucketKey.bucket(), "");
          catalog.ensureBucket(bucketKey.bucket(), transaction.now());
          Acls.initialise(call, new BucketConfig(catalog, bucketKey.bucket()));
          if (locks) {
            LockRule.NO_DEFAULT.save(catalog, bucketKey.bucket());
          }
          transaction.commit();
          return true;
        });
    call.exchange().setHeader("Location", "/" + bucketKey.bucket());
    call.exchange().sendHead(200, 0);
  }

  /** Deletes an empty bucket, with its configuration and its unfinished uploads. */
  void delete(Call call, BucketKey bucketKey) throws IOException {
    String bucket = bucketKey.bucket();
    engine.change(
        transaction -> {
          Catalog catalog = transaction.catalog();
          bucketKey.requireBucket(catalog);
          if (!new VersionIndex(catalog, bucket).page("", new Lineage.Link("", 0), 1).isEmpty()) {
            throw new HttpError(409, "BucketNotEmpty", "the bucket still has objects or versions");
          }
          catalog.claimPrefix(bucket, "");
          catalog.removeBucket(bucket);
          VersionRule.forget(catalog, bucket);
          Stream.of(BucketConfig.Part.values()).forEach(new BucketConfig(catalog, bucket)::remove);
          return MultipartUploads.abortAll(
              transaction,
              MultipartUploads.idsWhere(catalog, upload -> upload.bucket().equals(bucket)),
              upload -> true);
        });
    call.exchange().sendHead(204, 0);
  }

  void head(Call call, BucketKey bucketKey) throws IOException {
    bucketKey.requireBucket(engine);
    call.exchange().sendHead(200, 0);
  }

  void location(Call call, BucketKey bucketKey) throws IOException {
    bucketKey.requireBucket(engine);
    new XmlOut("LocationConstraint").send(call.exchange(), 200);
  }
}
