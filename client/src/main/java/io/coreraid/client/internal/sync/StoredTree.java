package io.coreraid.client.internal.sync;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.client.internal.api.SyncApi;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.files.StoredFile;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;
import org.jspecify.annotations.Nullable;

/** The objects under a prefix, in order. The next page is fetched while one is being used. */
final class StoredTree implements AutoCloseable {
  private final Backend backend;
  private final String bucket;
  private final String prefix;
  private final Deque<StoredFile> files = new ArrayDeque<>();
  private final Pipeline<StoredFile.Page> fetching;
  private @Nullable String after;

  StoredTree(Backend backend, String bucket, String prefix) throws IOException {
    this.backend = backend;
    this.bucket = bucket;
    this.prefix = prefix;
    fetching =
        new Pipeline<>(task -> new Thread(task, "coreraid-listing").start(), 1, this::receive);
    fetching.submit(() -> backend.query(new SyncApi.ListFiles(bucket, prefix, null)));
  }

  /**
   * Takes the next object, unless it sorts after {@code limit}. Null stands for no limit, or no
   * object.
   */
  @Nullable StoredFile takeUpTo(@Nullable String limit) throws IOException {
    if (files.isEmpty()) {
      fetching.finish();
      String last = after;
      after = null;
      if (last != null) {
        fetching.submit(() -> backend.query(new SyncApi.ListFiles(bucket, prefix, last)));
      }
    }
    StoredFile next = files.peek();
    return next == null || (limit != null && ObjectEntry.NAME_ORDER.compare(next.name(), limit) > 0)
        ? null
        : files.remove();
  }

  private void receive(StoredFile.Page page) {
    files.addAll(page.files());
    after = page.more() ? files.getLast().name() : null;
  }

  @Override
  public void close() {
    fetching.close();
  }
}
