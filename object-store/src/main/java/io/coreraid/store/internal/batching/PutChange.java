package io.coreraid.store.internal.batching;

import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.store.internal.objects.UpdateMode;
import io.coreraid.update.internal.Content;
import java.io.IOException;

/** Stores an object. Small objects of one batch are packed end to end. */
final class PutChange extends Change<Lineage> {
  private final Content content;
  private final Metadata metadata;
  private final Change.Condition condition;

  PutChange(
      String bucket, String name, Content content, Metadata metadata, Change.Condition condition) {
    super(bucket, name, UpdateMode.DEFAULT, content.size());
    this.content = content;
    this.metadata = metadata;
    this.condition = condition;
  }

  @Override
  Prepared<Lineage> prepare(Batch batch) throws IOException {
    condition.check(batch.catalog());
    Update.requireFileName(name, bytes);
    batch.claimToFree(bucket, name);
    return () -> {
      Lineage version = batch.put(bucket, name, content, metadata);
      return () -> version;
    };
  }
}
