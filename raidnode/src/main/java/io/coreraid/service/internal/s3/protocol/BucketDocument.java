package io.coreraid.service.internal.s3.protocol;

import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.store.internal.catalog.BucketConfig;
import io.coreraid.store.internal.catalog.Keyspace;
import io.coreraid.store.internal.engine.Engine;
import java.io.IOException;
import java.util.function.Consumer;

/** One part of each bucket's configuration, and the error code that says that a bucket lacks it. */
public record BucketDocument(Engine engine, BucketConfig.Part part, String absentCode) {
  public <T> T get(BucketKey bucketKey, Keyspace.Parser<T> parser) throws IOException {
    return engine.query(
        snapshot -> {
          bucketKey.requireBucket(snapshot.catalog());
          return new BucketConfig(snapshot.catalog(), bucketKey.bucket())
              .find(part, parser)
              .orElseThrow(this::absent);
        });
  }

  public String text(BucketKey bucketKey) throws IOException {
    return get(bucketKey, (name, value) -> value.text());
  }

  public HttpError absent() {
    return new HttpError(404, absentCode, "the bucket has no such configuration");
  }

  public void put(BucketKey bucketKey, WireWriter value) throws IOException {
    change(bucketKey, config -> config.put(part, value));
  }

  public void delete(Call call, BucketKey bucketKey) throws IOException {
    change(bucketKey, config -> config.remove(part));
    call.exchange().sendHead(204, 0);
  }

  private void change(BucketKey bucketKey, Consumer<BucketConfig> change) throws IOException {
    engine.change(
        transaction -> {
          bucketKey.requireBucket(transaction.catalog());
          change.accept(new BucketConfig(transaction.catalog(), bucketKey.bucket()));
          transaction.commit();
          return true;
        });
  }
}
