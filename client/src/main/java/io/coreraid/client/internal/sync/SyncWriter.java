package io.coreraid.client.internal.sync;

import io.coreraid.store.internal.files.Changes;
import io.coreraid.store.internal.files.FileChange;
import io.coreraid.store.internal.files.GuardedContent;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.files.Sparse;
import io.coreraid.store.internal.objects.Spool;
import io.coreraid.update.internal.Content;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;

/** Writes a sync's changes in batches, each one commit, and counts what became of the files. */
final class SyncWriter implements Closeable {
  private static final long BATCH_BYTES = 128 << 20;
  private static final int BATCH_CHANGES = 10_000;

  /** What a change does to a file, for the counts. */
  enum Effect {
    ADDED,
    UPDATED,
    UNCHANGED,
    DELETED
  }

  private record Queued(FileChange change, Content content, Effect effect) {}

  private final Import.Target target;
  private final Consumer<String> warnings;
  private final List<Queued> batch = new ArrayList<>();
  private final Spool patches = new Spool(Path.of(System.getProperty("java.io.tmpdir")));
  private final Map<Effect, Long> counts = new EnumMap<>(Effect.class);
  private final List<Import.Failure> failed = new ArrayList<>();
  private long bytes;

  SyncWriter(Import.Target target, Consumer<String> warnings) {
    this.target = target;
    this.warnings = warnings;
  }

  /** Queues a change whose data lies in {@code file}. Returns false if the file failed at once. */
  boolean add(FileChange change, Content file, Effect effect) throws IOException {
    Content content = Sparse.pack(file, change.data());
    if (change.kind().isInPlace()) {
      Content guarded = new GuardedContent(content);
      long start = patches.size();
      guarded.writeTo(patches);
      try {
        guarded.requireUnchanged();
      } catch (IOException e) {
        fail(Import.Failure.of(change.name(), e));
        return false;
      }
      content = patches.slice(start, content.size());
    }
    batch.add(new Queued(change, content, effect));
    bytes += content.size();
    if (bytes >= BATCH_BYTES || batch.size() == BATCH_CHANGES) {
      flush();
    }
    return true;
  }

  /** Counts a file. Directories are not counted. */
  void count(String name, Effect effect) {
    if (!name.endsWith("/")) {
      counts.merge(effect, 1L, Long::sum);
    }
  }

  void fail(Import.Failure failure) {
    failed.add(failure);
    warnings.accept(failure.warning());
  }

  void flush() throws IOException {
    if (batch.isEmpty()) {
      return;
    }
    Set<String> refused = new HashSet<>();
    Changes changes =
        receiver -> {
          for (Queued next : batch) {
            receiver.accept(next.change, next.content);
          }
        };
    for (Import.Failure failure : target.write(changes).failed()) {
      fail(failure);
      refused.add(failure.name());
    }
    batch.stream()
        .filter(done -> !refused.contains(done.change.name()))
        .forEach(done -> count(done.change.name(), done.effect));
    batch.clear();
    patches.close();
    bytes = 0;
  }

  Sync.Result result(long skipped) {
    return new Sync.Result(
        counts.getOrDefault(Effect.ADDED, 0L),
        counts.getOrDefault(Effect.UPDATED, 0L),
        counts.getOrDefault(Effect.UNCHANGED, 0L),
        counts.getOrDefault(Effect.DELETED, 0L),
        skipped,
        List.copyOf(failed));
  }

  @Override
  public void close() throws IOException {
    patches.close();
  }
}
