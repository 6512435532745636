package io.coreraid.store.internal.batching;

import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.store.internal.objects.UpdateMode;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.util.function.Supplier;

/** Overwrites or extends an object. */
final class WriteChange extends Change<Change.Written> {
  private final Offset offset;
  private final Content data;
  private final boolean newVersion;

  WriteChange(
      String bucket,
      String name,
      UpdateMode mode,
      Offset offset,
      Content data,
      boolean newVersion) {
    super(bucket, name, mode, data.size());
    this.offset = offset;
    this.data = data;
    this.newVersion = newVersion;
  }

  @Override
  Prepared<Written> prepare(Batch batch) throws IOException {
    Catalog catalog = batch.catalog();
    long at = offset.in(catalog);
    ObjectEntry object = catalog.object(bucket, name);
    Update.requireWithin(object, at);
    Limits.checkSize(catalog.settings(), at, bytes);
    Update.requireFileName(name, at + bytes);
    batch.claimGroups(object.spansWithin(at, at + bytes));
    if (at == object.size() && bytes > 0) {
      // An append goes on in the object's last row.
      batch.claimGroups(object.spansWithin(at - 1, at));
    }
    return () -> apply(batch, at);
  }

  private Supplier<Written> apply(Batch batch, long at) throws IOException {
    Update update = new Update(batch.transaction(), batch.editor(), bucket, name, Progress.NONE);
    if (!newVersion) {
      update.withoutNewVersion();
    }
    update.queueWrite(at, data);
    if (batch.isSingle()) {
      // As in Update.write, so that the costs are the same: a version's copy is planned apart.
      batch.editor().flush();
    }
    update.record(batch.transaction().now());
    batch.editor().stopTrackingCosts();
    batch.wrote(bucket, data);
    return () ->
        new Written(
            update.result(),
            update.metadata(),
            update.lineage(),
            update.costs().bytesRead(),
            update.costs().bytesWritten());
  }
}
