package io.coreraid.store.internal.uploads;

import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.Put;
import java.io.IOException;
import java.util.Set;
import java.util.TreeSet;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;

/** Keeps the bytes of unfinished uploads in the store, protected like any others. Thread-safe. */
public final class Staging {
  private static final String PIECES = "s/";
  private static final int DROP_BATCH = 1000;

  private final Set<String> active = ConcurrentHashMap.newKeySet();

  /** Starts a staged upload. The caller must close it, whether the upload succeeds or fails. */
  public StagedUpload newUpload(Engine engine, String bucket) throws IOException {
    String prefix = PIECES + UUID.randomUUID() + "/";
    StagedUpload staged = new StagedUpload(engine, bucket, prefix, () -> active.remove(prefix));
    active.add(prefix);
    return staged;
  }

  /** Frees the pieces left by uploads that failed or were cut off when the service was killed. */
  public void dropLeftovers(Engine engine) throws IOException {
    Set<String> prefixes = new TreeSet<>();
    try (Snapshot snapshot = engine.openSnapshot()) {
      snapshot
          .catalog()
          .forEachObject(
              Catalog.UPLOADS,
              PIECES,
              piece -> prefixes.add(piece.name().substring(0, piece.name().lastIndexOf('/') + 1)));
    }
    for (String prefix : prefixes) {
      if (!active.contains(prefix)) {
        dropAll(engine, prefix);
      }
    }
  }

  static void dropAll(Engine engine, String prefix) throws IOException {
    while (engine.query(snapshot -> Names.isTree(snapshot.catalog(), Catalog.UPLOADS, prefix))) {
      engine.change(
          transaction -> {
            Put put = new Put(transaction, Catalog.UPLOADS);
            transaction.catalog().forEachObject(Catalog.UPLOADS, prefix, "", DROP_BATCH, put::drop);
            put.commit();
            return true;
          });
    }
  }
}
