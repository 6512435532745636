package io.coreraid.client.internal.sync;

import static java.util.Objects.requireNonNull;

import io.coreraid.client.internal.backend.Backend;
import io.coreraid.client.internal.backend.Totals;
import io.coreraid.client.internal.sync.SyncWriter.Effect;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.FileChange;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.files.InputTree;
import io.coreraid.store.internal.files.LocalTree;
import io.coreraid.store.internal.files.StoredFile;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.store.internal.views.Address;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Makes the objects under a prefix equal to a local directory. It walks both in the same order, and
 * commits as it goes. Deletions come last, so that a renamed file is never absent from the store.
 */
public final class Sync implements InputTree.Visitor {
  /**
   * What the user asked for.
   *
   * @param checksum whether to read files whose size and time are as stored
   * @param allowEmpty whether a source with no file may delete the stored ones
   */
  public record Options(
      boolean delete, boolean allowEmpty, boolean checksum, Excludes excludes, boolean dryRun) {}

  /** Counts of files and links, without directories. */
  public record Result(
      long added,
      long updated,
      long unchanged,
      long deleted,
      long skipped,
      List<Import.Failure> failed) {}

  /** A file that must be read, or whose object must change. */
  private record Task(InputTree.Item item, @Nullable StoredFile stored, boolean reads) {}

  private final Options options;
  private final Backend.Destination store;
  private final StoredTree storedTree;
  private final Differ differ;
  private final SyncWriter writer;
  private final Extras extras;
  private final Progress progress;

  /** Tasks are collected before any is begun, so that the progress bar knows their total. */
  private final List<Task> tasks = new ArrayList<>();

  private long files;
  private long skipped;

  private Sync(
      Options options,
      Backend.Destination store,
      StoredTree storedTree,
      Differ differ,
      SyncWriter writer,
      Extras extras,
      Progress progress) {
    this.options = options;
    this.store = store;
    this.storedTree = storedTree;
    this.differ = differ;
    this.writer = writer;
    this.extras = extras;
    this.progress = progress;
  }

  /** {@code source} must be one directory. */
  public static Outcome<Result> run(
      Backend backend, String bucket, LocalTree source, Options options, Progress progress)
      throws IOException {
    Limits.checkBucket(bucket);
    String prefix = source.name() + "/";
    Address.requireStorable(prefix);
    Backend.Destination store = backend.destination();
    Totals totals = new Totals();
    try (StoredTree storedTree = new StoredTree(backend, bucket, prefix);
        SyncWriter writer =
            new SyncWriter(
                changes -> totals.add(backend.write(bucket, changes, options.dryRun, progress)),
                store.warnings())) {
      Extras extras =
          new Extras(
              name -> options.excludes.cover(name.substring(prefix.length())), options.delete);
      Sync sync =
          new Sync(
              options,
              store,
              storedTree,
              new Differ(backend, bucket, totals),
              writer,
              extras,
              progress);
      source.walkExactly(
          store.own(), name -> options.excludes.match(name.substring(prefix.length())), sync);
      return totals.outcome(sync.finish(prefix));
    }
  }

  @Override
  public void item(InputTree.Item item) throws IOException {
    ObjectSummary file = item.object();
    StoredFile stored = storedTree.takeUpTo(file.name());
    for (;
        stored != null && !stored.name().equals(file.name());
        stored = storedTree.takeUpTo(file.name())) {
      extras.add(stored);
    }
    if (file.isDirectory()) {
      extras.displace(file.name().substring(0, file.name().length() - 1));
    } else {
      files++;
    }
    boolean reads =
        stored == null
            || (options.checksum && file.size() > 0)
            || file.size() != stored.object().size()
            || !file.modified().equals(stored.object().modified());
    if (!reads && file.equals(requireNonNull(stored).object())) {
      writer.count(file.name(), Effect.UNCHANGED);
      return;
    }
    progress.expect(reads ? file.size() : 0);
    tasks.add(new Task(item, stored, reads));
    if (tasks.size() == Names.BATCH_OBJECTS) {
      runTasks();
    }
  }

  @Override
  public void skipped(String name, String warning) {
    extras.spare(name);
    store.warnings().accept(warning);
    skipped++;
  }

  @Override
  public void failed(String name, IOException failure) {
    extras.spare(name);
    writer.fail(Import.Failure.of(name, failure));
  }

  private Result finish(String prefix) throws IOException {
    for (StoredFile extra; (extra = storedTree.takeUpTo(null)) != null; ) {
      extras.add(extra);
    }
    List<StoredFile> doomed = extras.toDelete();
    long doomedFiles = doomed.stream().filter(extra -> !extra.object().isDirectory()).count();
    boolean guarded = options.delete && !options.allowEmpty && doomedFiles > 0;
    if (!guarded || files > 0) {
      runTasks();
      writer.flush();
    }
    Result so = writer.result(skipped);
    if (guarded && so.added + so.updated + so.unchanged == 0) {
      throw new StoreException.Refused(
          "the source has no file that can be read, so --delete would remove "
              + doomedFiles
              + " from '"
              + prefix
              + "'; check that it is mounted, or add --allow-empty");
    }
    for (StoredFile extra : doomed) {
      writer.add(FileChange.delete(extra.object(), extra.etag()), Content.zeros(0), Effect.DELETED);
    }
    writer.flush();
    return writer.result(skipped);
  }

  private void runTasks() throws IOException {
    for (Task task : tasks) {
      long written = run(task);
      progress.advance(task.reads ? task.item.object().size() - written : 0);
    }
    tasks.clear();
  }

  /** Queues a file's change, and returns how many of its bytes are to be written. */
  private long run(Task task) throws IOException {
    ObjectSummary file = task.item.object();
    StoredFile stored = task.stored;
    if (!task.reads) {
      return queue(task, Differ.describe(file, requireNonNull(stored), null));
    }
    Differ.Reading reading;
    try {
      Limits.checkSize(store.maxObjectBytes(), 0, file.size());
      reading = Differ.read(task.item.content(), stored == null ? 0 : stored.object().size());
    } catch (IOException e) {
      writer.fail(Import.Failure.of(file.name(), e));
      return 0;
    }
    return queue(
        task,
        stored == null
            ? Optional.of(
                FileChange.put(
                    file, reading.scan().data(), reading.scan().md5(), reading.digests()))
            : differ.compare(task.item, reading, stored));
  }

  private long queue(Task task, Optional<FileChange> needed) throws IOException {
    if (needed.isEmpty()) {
      writer.count(task.item.name(), Effect.UNCHANGED);
      return 0;
    }
    FileChange change = needed.get();
    Effect effect =
        switch (change.kind()) {
          case PUT -> Effect.ADDED;
          case AMEND -> Effect.UNCHANGED;
          default -> Effect.UPDATED;
        };
    return writer.add(change, task.item.content(), effect) ? change.data().bytes() : 0;
  }
}
