package io.coreraid.service.internal.s3;

import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.versions.VersionIndex;
import io.coreraid.store.internal.versions.VersionRule;
import java.io.IOException;
import java.time.Instant;
import java.util.List;
import java.util.Map;

/** Making, listing and removing buckets. */
record Buckets(Engine engine) {
  void list(Call call, BucketKey bucketKey) throws IOException {
    String prefix = call.query().getOrDefault("prefix", "");
    String after = call.query().getOrDefault("continuation-token", "");
    long limit = Math.max(1, call.number("max-buckets", Long.MAX_VALUE));
    List<Map.Entry<String, Instant>> buckets =
        engine.query(snapshot -> snapshot.catalog().buckets()).entrySet().stream()
            .filter(
                bucket ->
                    bucket.getKey().startsWith(prefix) && bucket.getKey().compareTo(after) > 0)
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

  /** Creates a bucket. A store has no region, so any location constraint is accepted. */
  void create(Call call, BucketKey bucketKey) throws IOException {
    if (call.body().available() > 0) {
      XmlIn.parse(call.body(), "CreateBucketConfiguration").allowOnly("LocationConstraint"::equals);
    }
    engine.change(
        transaction -> {
          if (transaction.catalog().hasBucket(bucketKey.bucket())) {
            throw new HttpError(409, "BucketAlreadyOwnedByYou", "the bucket exists");
          }
          transaction.catalog().ensureBucket(bucketKey.bucket(), transaction.now());
          transaction.commit();
          return true;
        });
    call.exchange().setHeader("Location", "/" + bucketKey.bucket());
    call.exchange().sendHead(200, 0);
  }

  /** Deletes an empty bucket. The bucket's unfinished multipart uploads are left to expire. */
  void delete(Call call, BucketKey bucketKey) throws IOException {
    Snapshot.Work<Boolean> requireEmpty =
        snapshot -> {
          bucketKey.requireBucket(snapshot.catalog());
          if (!new VersionIndex(snapshot.catalog(), bucketKey.bucket())
              .page("", new Lineage.Link("", 0), 1)
              .isEmpty()) {
            throw new HttpError(409, "BucketNotEmpty", "the bucket still has objects or versions");
          }
          return true;
        };
    engine.change(
        transaction -> {
          transaction.query(requireEmpty);
          transaction.catalog().claimPrefix(bucketKey.bucket(), "");
          transaction.catalog().removeBucket(bucketKey.bucket());
          VersionRule.forget(transaction.catalog(), bucketKey.bucket());
          transaction.commit();
          return true;
        });
    call.exchange().sendHead(204, 0);
  }

  void head(Call call, BucketKey bucketKey) throws IOException {
    require(bucketKey);
    call.exchange().sendHead(200, 0);
  }

  void location(Call call, BucketKey bucketKey) throws IOException {
    require(bucketKey);
    new XmlOut("LocationConstraint").send(call.exchange(), 200);
  }

  private void require(BucketKey bucketKey) throws IOException {
    try (Snapshot snapshot = engine.openSnapshot()) {
      bucketKey.requireBucket(snapshot.catalog());
    }
  }
}
