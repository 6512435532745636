package io.coreraid.store.internal.uploads;

import io.coreraid.store.internal.batching.Change;
import io.coreraid.store.internal.batching.ChangeBatcher;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.layout.RowAllocator;
import io.coreraid.store.internal.objects.Put;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.util.List;
import java.util.Optional;

/**
 * Turns staged uploads into objects. Small and middling uploads go through a {@link ChangeBatcher}.
 */
public record PutBatcher(ChangeBatcher changes) {
  public PutBatcher(Engine engine) {
    this(new ChangeBatcher(engine));
  }

  /**
   * Stores a staged upload as an object, and returns the new version's lineage once it is durable.
   */
  public Lineage put(
      String bucket,
      String name,
      StagedUpload staged,
      Metadata metadata,
      Change.Condition condition)
      throws IOException {
    Limits.checkName(name);
    Update.requireFileName(name, staged.size());
    staged.finish();
    Optional<Content> content =
        staged.unstored().filter(bytes -> bytes.size() <= ChangeBatcher.MAX_PUT_BYTES);
    if (content.isPresent()) {
      return changes.run(Change.put(bucket, name, content.get(), metadata, condition));
    }
    return changes
        .engine()
        .change(
            transaction -> {
              transaction.catalog().claimObject(bucket, name);
              condition.check(transaction.catalog());
              Put put = new Put(transaction, bucket);
              List<Span> spans = staged.take(transaction, put, RowAllocator.Sharing.SHARE);
              ObjectEntry object =
                  put.attach(
                      new ObjectEntry(
                          name,
                          staged.size(),
                          transaction.now(),
                          ObjectEntry.NO_MODE,
                          spans,
                          metadata));
              put.commit();
              return object.lineage();
            });
  }
}
