package io.coreraid.store.internal.batching;

import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.objects.UpdateMode;
import io.coreraid.store.internal.versions.History;
import io.coreraid.store.internal.versions.VersionIndex;
import java.io.IOException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Deletes an object, or erases one of its versions. */
final class DeleteChange extends Change<Optional<Lineage>> {
  private final @Nullable String id;
  private final Change.Condition condition;

  DeleteChange(String bucket, String name, @Nullable String id, Change.Condition condition) {
    super(bucket, name, UpdateMode.DEFAULT, 0);
    this.id = id;
    this.condition = condition;
  }

  @Override
  Prepared<Optional<Lineage>> prepare(Batch batch) throws IOException {
    condition.check(batch.catalog());
    if (id == null) {
      batch.claimToFree(bucket, name);
    } else {
      batch.claimToFree(new VersionIndex(batch.catalog(), bucket).find(name, id));
    }
    return () -> {
      History history = new History(batch.transaction(), batch.editor(), bucket);
      Optional<Lineage> touched =
          (id == null ? history.delete(name) : history.erase(name, id)).map(ObjectEntry::lineage);
      return () -> touched;
    };
  }
}
