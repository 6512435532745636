package io.coreraid.store.internal.files;

import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.ProgressContent;
import io.coreraid.store.internal.objects.Put;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** Stores files and trees. The whole input is checked before anything is written. */
public final class Import {
  /** What was stored, and how many paths were skipped. */
  public record Result(long objects, long directories, long bytes, long replaced, long skipped) {}

  private final Transaction transaction;
  private final Progress progress;
  private final Put put;
  private final List<Content> unverified = new ArrayList<>();
  private Names.Count files = Names.Count.NONE;
  private long entries;

  private Import(Transaction transaction, String bucket, Progress progress) throws IOException {
    this.transaction = transaction;
    this.progress = progress;
    this.put = new Put(transaction, bucket);
  }

  /**
   * Stores a tree, with a commit after every {@link Names#BATCH_OBJECTS} entries and at the end.
   */
  public static Result run(
      Transaction transaction, String bucket, InputTree source, Progress progress)
      throws IOException {
    return new Import(transaction, bucket, progress).run(source);
  }

  /** Stores a stream under a name, in one commit. */
  public static Result stream(
      Transaction transaction, String bucket, String name, InputStream in, Progress progress)
      throws IOException {
    Put put = new Put(transaction, bucket);
    long size = put.add(name, in, progress);
    put.commit();
    return new Result(1, 0, size, put.replaced(), 0);
  }

  private Result run(InputTree source) throws IOException {
    Snapshot snapshot = transaction.snapshot();
    List<Path> own = new ArrayList<>(snapshot.directory().mounts());
    own.add(snapshot.directory().path());
    long skipped =
        source.walkChecked(own, snapshot.environment().warnings(), this::check, this::add);
    commit();
    return new Result(
        files.objects(), entries - files.objects(), files.bytes(), put.replaced(), skipped);
  }

  private void check(InputTree.Item item) throws IOException {
    Limits.checkSize(transaction.catalog().settings(), 0, item.content().size());

    progress.expect(item.content().size());
  }

  private void add(InputTree.Item item) throws IOException {
    put.add(
        item.name(),
        new ProgressContent(item.content(), progress),
        item.modified(),
        item.mode(),
        put.describe(item.content()));
    files = files.plus(item.name(), item.content().size());
    if (!item.name().endsWith("/")) {
      unverified.add(item.content());
    }
    if (++entries % Names.BATCH_OBJECTS == 0) {
      commit();
    }
  }

  private void commit() throws IOException {
    put.flush();
    for (Content file : unverified) {
      file.requireUnchanged();
    }
    unverified.clear();
    put.commit();
  }
}
