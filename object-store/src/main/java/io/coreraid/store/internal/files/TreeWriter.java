package io.coreraid.store.internal.files;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.layout.GroupEditor;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.store.internal.objects.ProgressContent;
import io.coreraid.store.internal.objects.Put;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.store.internal.versions.History;
import io.coreraid.store.internal.versions.ObjectLock;
import io.coreraid.update.internal.Content;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/**
 * Makes {@link FileChange}s in one commit. A change whose file cannot be read, or whose object is
 * not as expected, is left out and reported. So new bytes are first written to rows that no object
 * has, and go to their object only once the file is known to have been at rest.
 */
public final class TreeWriter {

  private static final Metadata NO_METADATA = new Metadata("", Map.of());

  /** {@code placed} is filled with the spans of the content, unless that is written in place. */
  private record Pending(FileChange change, Content content, List<Span> placed) {}

  private final Transaction transaction;
  private final String bucket;
  private final Progress progress;
  private final GroupEditor editor;
  private final Put put;
  private final List<Pending> pending = new ArrayList<>();
  private final List<Import.Failure> failed = new ArrayList<>();

  public TreeWriter(Transaction transaction, String bucket, Progress progress) throws IOException {
    this.transaction = transaction;
    this.bucket = bucket;
    this.progress = progress;
    editor = new GroupEditor(transaction, Strategy.AUTO);
    put = new Put(transaction, editor, bucket);
  }

  public static Import.Result write(
      Transaction transaction, String bucket, Changes changes, Progress progress)
      throws IOException {
    TreeWriter writer = new TreeWriter(transaction, bucket, progress);
    changes.forEach(writer::add);
    return writer.commit();
  }

  /** The put that must allocate the spans for {@link #addPlaced}. */
  public Put put() {
    return put;
  }

  public void add(FileChange change, Content content) throws IOException {
    if (!isAllowed(change)) {
      return;
    }
    Content source = change.kind().isInPlace() ? content : new GuardedContent(content);
    List<Span> placed = new ArrayList<>();
    if (!change.kind().isInPlace()) {
      put.place(new ProgressContent(source, progress), placed::addAll);
    }
    pending.add(new Pending(change, source, placed));
  }

  /** Adds a change that is not in place, whose content has these spans already. */
  public void addPlaced(FileChange change, List<Span> spans) {
    pending.add(new Pending(change, Content.zeros(0), spans));
  }

  /** Frees spans that no change will take. */
  public void discard(List<Span> spans) throws IOException {
    editor.release(spans);
  }

  public Import.Result commit() throws IOException {
    put.flush();
    Names.Count files = Names.Count.NONE;
    long entries = 0;
    for (Pending next : pending) {
      if (wasAtRest(next) && isAllowed(next.change)) {
        apply(next);
        files = files.plus(next.change.name(), next.change.object().size());
        entries++;
      } else {
        discard(next.placed);
      }
    }
    put.commit();
    return new Import.Result(
        files.objects(), entries - files.objects(), files.bytes(), put.replaced(), 0, failed);
  }

  private boolean wasAtRest(Pending next) {
    try {
      next.content.requireUnchanged();
      return true;
    } catch (IOException e) {
      failed.add(Import.Failure.of(next.change.name(), e));
      return false;
    }
  }

  private boolean isAllowed(FileChange change) throws IOException {
    try {
      transaction.presentLease(change.lease());
      transaction.claimToChange(bucket, change.name());
      Limits.checkSize(transaction.catalog().settings(), 0, change.object().size());
      if (change.ifEtag() != null) {
        long size =
            transaction
                .catalog()
                .object(bucket, change.name())
                .requireVersion(change.ifEtag())
                .size();
        if (change.kind() == FileChange.Kind.AMEND && size != change.object().size()) {
          throw new StoreException.Invalid("an amendment cannot change a size");
        }
      }
      return true;
    } catch (StoreException.Invalid | StoreException.NotFound | StoreException.Refused e) {
      failed.add(Import.Failure.of(change.name(), e));
      return false;
    }
  }

  private void apply(Pending next) throws IOException {
    FileChange change = next.change;
    ObjectSummary object = change.object();
    if (change.kind() == FileChange.Kind.DELETE) {
      new History(transaction, editor, bucket).delete(object.name());
    } else if (change.kind() == FileChange.Kind.PUT) {
      put.attach(
          new ObjectEntry(
              object.name(),
              object.size(),
              object.modified(),
              object.mode(),
              change.data().spread(next.placed),
              change.describe(NO_METADATA, transaction.random())));
    } else {
      ObjectEntry old = transaction.catalog().object(bucket, object.name());
      if (change.kind() == FileChange.Kind.AMEND
          && ObjectLock.isLocked(transaction.snapshot(), old, false)) {
        // The change goes to a new version, which starts as a twin of the locked one.
        new History(transaction, editor, bucket).overwrite(old).finish(old);
      }
      Update update = new Update(transaction, editor, bucket, object.name(), Progress.NONE);
      if (change.kind() == FileChange.Kind.SPLICE) {
        update.splice(
            object.size(), change.data().plus(change.zeros()), change.data().spread(next.placed));
      } else {
        writeInPlace(update, change, new ProgressContent(next.content, progress));
      }
      update.record(
          object.modified(),
          object.mode(),
          change.describe(update.metadata(), transaction.random()));
      editor.stopTrackingCosts();
    }
  }

  private void writeInPlace(Update update, FileChange change, Content content) throws IOException {
    long size = change.object().size();
    editor.flushIfWriting(transaction.catalog().object(bucket, change.name()).spans());
    Content file = Sparse.unpack(content, change.data(), size);
    if (change.kind() == FileChange.Kind.AMEND) {
      new Amendment(transaction, transaction.catalog().object(bucket, change.name()))
          .queue(update, change, file);
    } else {
      update.splice(size, change.zeros(), List.of());
      update.queueWrites(change.data(), file);
    }
    if (!change.data().isEmpty()) {
      put.noteGrowth();
    }
  }
}
