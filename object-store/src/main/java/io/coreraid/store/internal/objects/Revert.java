package io.coreraid.store.internal.objects;

import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.versions.VersionChoice;
import io.coreraid.store.internal.views.Address;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;

/** Makes a new current version with the content of a former one. The versions in between stay. */
public final class Revert {
  private Revert() {}

  /**
   * Returns the new current object. Only the bytes that the chosen version does not share with the
   * current one are written.
   */
  public static ObjectEntry run(
      OperationContext context, String bucket, String name, VersionChoice choice)
      throws IOException {
    Limits.checkBucket(bucket);
    return context.change(transaction -> revert(transaction, bucket, Address.nameIn(name), choice));
  }

  private static ObjectEntry revert(
      Transaction transaction, String bucket, String name, VersionChoice choice)
      throws IOException {
    Catalog catalog = transaction.catalog();
    catalog.claimObject(bucket, name);
    ObjectEntry version = choice.require(transaction.snapshot(), bucket, name);
    if (catalog.findObject(bucket, name).isPresent()) {
      return new Update(transaction, bucket, name, Strategy.AUTO, Progress.NONE).revertTo(version);
    }
    Put put = new Put(transaction, bucket);
    ObjectEntry restored =
        put.attach(
            new ObjectEntry(
                name,
                version.size(),
                transaction.now(),
                version.mode(),
                put.copyOf(version.spans()),
                version.metadata()));

    put.commit();
    return restored;
  }
}
