package io.coreraid.store.internal.objects;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Intervals;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.layout.GroupEditor;
import io.coreraid.store.internal.layout.SpanContent;
import io.coreraid.store.internal.versions.History;
import io.coreraid.store.internal.versions.ObjectLock;
import io.coreraid.store.internal.versions.Timeline;
import io.coreraid.store.internal.versions.VersionChoice;
import io.coreraid.store.internal.versions.VersionRule;
import io.coreraid.store.internal.views.Address;
import io.coreraid.update.internal.Content;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Makes new current versions with the content of former ones. The versions in between stay. Only
 * the bytes that a chosen version does not share with the current one are written.
 */
public final class Revert {
  private static final int STEP_NAMES = 1000;
  private static final long STEP_BYTES = 256 << 20;

  /**
   * Counts of files, without directories.
   *
   * @param deleted files that were made later, and are now former versions
   * @param expired files that existed then, but whose version of that time is no longer kept
   */
  public record TreeResult(long restored, long deleted, long unchanged, long expired) {
    TreeResult plus(TreeResult more) {
      return new TreeResult(
          restored + more.restored,
          deleted + more.deleted,
          unchanged + more.unchanged,
          expired + more.expired);
    }
  }

  /** {@code last} is the last name that the step dealt with; null once there are no more. */
  private record Step(TreeResult result, @Nullable String last) {}

  private final Transaction transaction;
  private final String bucket;
  private final GroupEditor editor;
  private final Put put;

  private Revert(Transaction transaction, String bucket) throws IOException {
    this.transaction = transaction;
    this.bucket = bucket;
    editor = new GroupEditor(transaction, Strategy.AUTO);
    put = new Put(transaction, editor, bucket);
  }

  /** Returns the new current object. */
  public static ObjectEntry run(
      OperationContext context, String bucket, String address, VersionChoice choice)
      throws IOException {
    Limits.checkBucket(bucket);
    String name = Address.nameIn(address);
    return context.change(
        transaction -> {
          transaction.catalog().claimObject(bucket, name);
          ObjectEntry version = choice.require(transaction.snapshot(), bucket, name);
          Revert revert = new Revert(transaction, bucket);
          revert.queue(version, transaction.now());
          revert.put.pack();
          ObjectEntry restored = transaction.catalog().object(bucket, name);
          revert.put.commit();
          return restored;
        });
  }

  /** Makes a tree as it was at a time, files' times included. It commits as it goes. */
  public static TreeResult tree(
      OperationContext context, String bucket, String directory, Instant time) throws IOException {
    String prefix = Names.prefix(Address.nameIn(directory));
    return context.inSteps(
        steps -> {
          context
              .progress()
              .expect(steps.query(snapshot -> bytesAt(snapshot, bucket, prefix, time)));
          TreeResult total = new TreeResult(0, 0, 0, 0);
          for (String after = ""; after != null; ) {
            String start = after;
            Step step =
                steps.step(
                    transaction ->
                        new Revert(transaction, bucket)
                            .step(prefix, start, time, context.progress()));
            total = total.plus(step.result);
            after = step.last;
          }
          return total;
        });
  }

  /** Throws unless there is something to restore, and what it replaces would be kept. */
  private static long bytesAt(Snapshot snapshot, String bucket, String prefix, Instant time)
      throws IOException {
    snapshot.catalog().requireBucket(bucket);
    if (VersionRule.of(snapshot.catalog(), bucket).state() != VersionRule.State.ON) {
      throw new StoreException.Refused(
          "versioning is not on in bucket "
              + bucket
              + ", so newer files would be lost; turn it on, or use 'get -r --as-of'");
    }
    LongSummaryStatistics sizes = new LongSummaryStatistics();
    new Timeline(snapshot, bucket, time).forEach(prefix, object -> sizes.accept(object.size()));
    if (sizes.getCount() == 0) {
      throw new StoreException.NotFound(
          "nothing under '" + prefix + "' is kept from " + time + "; see 'coreraid versions -r'");
    }
    return sizes.getSum();
  }

  private Step step(String prefix, String after, Instant time, Progress progress)
      throws IOException {
    Timeline timeline = new Timeline(transaction.snapshot(), bucket, time);
    TreeResult total = new TreeResult(0, 0, 0, 0);
    String last = after;
    long bytes = 0;
    for (int names = 0; names < STEP_NAMES && bytes < STEP_BYTES; names++) {
      last = timeline.nextName(prefix, last).orElse(null);
      if (last == null) {
        break;
      }
      transaction.catalog().claimObject(bucket, last);
      Optional<ObjectEntry> then = timeline.object(last);
      TreeResult one =
          then.isEmpty() && timeline.hasExpired(last)
              ? new TreeResult(0, 0, 0, 1)
              : revert(last, then);
      total = last.endsWith("/") ? total : total.plus(one);
      bytes += then.map(ObjectEntry::size).orElse(0L);
    }
    put.commit();
    progress.advance(bytes);
    return new Step(total, last);
  }

  private TreeResult revert(String name, Optional<ObjectEntry> then) throws IOException {
    Optional<ObjectEntry> now = transaction.catalog().findObject(bucket, name);
    if (then.isPresent()) {
      if (now.isPresent()
          && ObjectSummary.of(now.get()).equals(ObjectSummary.of(then.get()))
          && ObjectLock.NONE
              .applyTo(now.get().metadata())
              .equals(ObjectLock.NONE.applyTo(then.get().metadata()))) {
        return new TreeResult(0, 0, 1, 0);
      }
      queue(then.get(), then.get().modified());
      return new TreeResult(1, 0, 0, 0);
    }
    if (now.isEmpty()) {
      return new TreeResult(0, 0, 0, 0);
    }

    new History(transaction, editor, bucket).delete(name);
    return new TreeResult(0, 1, 0, 0);
  }

  private void queue(ObjectEntry version, Instant modified) throws IOException {
    // An earlier change of this step may have given the version copies that are not written yet.
    editor.flushIfWriting(version.spans());
    if (transaction.catalog().findObject(bucket, version.name()).isPresent()) {
      new Update(transaction, editor, bucket, version.name(), Progress.NONE)
          .revertTo(version, modified);
      put.noteGrowth();
      return;
    }
    List<Content> parts = new ArrayList<>();
    for (Span span : version.spans()) {
      parts.add(new SpanContent(transaction.io(), transaction.catalog().group(span.group()), span));
    }
    Intervals data = Intervals.coveredBy(version.spans());
    put.place(
        Content.concat(parts),
        placed ->
            put.attach(
                new ObjectEntry(
                    version.name(),
                    version.size(),
                    modified,
                    version.mode(),
                    data.spread(placed),
                    ObjectLock.NONE.applyTo(version.metadata()))));
  }
}
