package io.coreraid.store.internal.objects;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.bookings.Bookings;
import io.coreraid.store.internal.catalog.Intervals;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.layout.GroupEditor;
import io.coreraid.store.internal.layout.RowAllocator;
import io.coreraid.store.internal.layout.SpanContent;
import io.coreraid.store.internal.layout.UpdateCosts;
import io.coreraid.store.internal.versions.History;
import io.coreraid.store.internal.versions.ObjectLock;
import io.coreraid.store.internal.versions.Overwrite;
import io.coreraid.store.internal.views.Address;
import io.coreraid.update.internal.ChangeFinder;
import io.coreraid.update.internal.Content;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.io.InputStream;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** One atomic change to the content of an object. An instance cannot be reused. */
public final class Update {
  /**
   * What was done.
   *
   * @param strategy the strategy that was asked for; for {@code auto}, the strategy used most
   * @param estimates the bytes that each strategy reads to update parity
   */
  public record Result(
      String name,
      long size,
      long bytesChanged,
      Strategy strategy,
      Map<Strategy, Long> estimates,
      String etag) {}

  /**
   * When a former version keeps the old bytes, an edit at least this long goes to new rows. That is
   * cheaper than copying the old bytes aside and writing in place.
   */
  private static final int REDIRECT_BYTES = 1 << 20;

  private final Transaction transaction;
  private final String bucket;
  private final ObjectEntry before;
  private final Progress progress;
  private final GroupEditor editor;
  private final RowAllocator allocator;
  private final UpdateCosts costs;
  private final SpanList spans;
  private final History history;
  private final Overwrite overwrite;
  private final boolean locked;
  private boolean wrote;
  private boolean continues;
  private Lineage lineage;
  private long size;
  private long bytesChanged;
  private Metadata metadata;

  /**
   * Claims the object. The address may declare an access view; the {@code log} view chooses the
   * strategy only if {@code asked} is {@code auto}.
   */
  public Update(
      Transaction transaction, String bucket, String address, Strategy asked, Progress progress)
      throws IOException {
    this(
        transaction,
        UpdateMode.of(Address.of(address).view(), asked).newEditor(transaction),
        bucket,
        Address.nameIn(address),
        progress);
  }

  /** Claims the object, for a change that may share its editor with others. */
  public Update(
      Transaction transaction, GroupEditor editor, String bucket, String name, Progress progress)
      throws IOException {
    this.transaction = transaction;
    this.editor = editor;
    this.bucket = bucket;
    this.progress = progress;
    transaction.claimToChange(bucket, name);
    before = transaction.catalog().object(bucket, name);
    history = new History(transaction, editor, bucket);
    overwrite = history.overwrite(before);
    locked = ObjectLock.isLocked(transaction.snapshot(), before, false);
    lineage = before.lineage();
    allocator = new RowAllocator(transaction, editor);
    costs = editor.trackCosts();
    spans = new SpanList(before.spans());
    size = before.size();
    metadata = before.metadata();
  }

  /** The object's metadata: the old before the change, and the new after it. */
  public Metadata metadata() {
    return metadata;
  }

  /** The version that the change has made. */
  public Lineage lineage() {
    return lineage;
  }

  /**
   * Makes this change extend the current version, unless that is locked, instead of making a new
   * one. Safe only for an append, which touches no bytes that a former version shares.
   */
  public Update withoutNewVersion() {
    continues = !locked;
    return this;
  }

  /** The size of the object before the change, which is where an append goes. */
  public long end() {
    return before.size();
  }

  /** Overwrites from an offset that is not past the end; the object grows if need be. */
  public Result write(long offset, Content data) throws IOException {
    queueWrite(offset, data);
    editor.flush();
    data.requireUnchanged();
    return commit(transaction.now());
  }

  /**
   * Queues a write in the editor. The caller then calls {@link #record}, checks the bookings, and
   * commits the editor.
   */
  public void queueWrite(long offset, Content data) throws IOException {
    requireWithin(before, offset);
    progress.expect(data.size());
    editor.flushIfWriting(before.spansWithin(offset, offset + data.size()));
    edit(offset, new ProgressContent(data, progress));
  }

  /** Puts the changed object in the catalog, where later changes of the transaction see it. */
  public void record(Instant modified) throws IOException {
    if (locked && bytesChanged == 0 && modified.equals(before.modified())) {
      return;
    }
    continues |= bytesChanged == 0 && !locked;
    record(
        modified,
        before.mode(),
        bytesChanged == 0 ? metadata : metadata.afterEdit(transaction.random()));
  }

  /** Like {@link #record(Instant)}, for a caller that describes the changed object itself. */
  public void record(Instant modified, int mode, Metadata described) throws IOException {
    requireFileName(before.name(), size);
    metadata = described;
    store(new ObjectEntry(before.name(), size, modified, mode, spans.toList(), metadata, lineage));
  }

  /** Sets the size and replaces some intervals by spans that belong to no object, or by holes. */
  public void splice(long newSize, Intervals replaced, List<Span> placed) throws IOException {
    resize(newSize);
    replaced.all().forEach(interval -> punchHole(interval.from(), interval.to()));
    placed.forEach(spans::put);
  }

  /** Queues writes of some intervals of {@code file}, which end within the object. */
  public void queueWrites(Intervals intervals, Content file) throws IOException {

    for (Intervals.Interval each : intervals.all()) {
      edit(each.from(), file.slice(each.from(), each.to() - each.from()));
    }
  }

  /**
   * Keeps the change within the current version; see {@link History#amend}. Call it first, and
   * never for a committed version that is locked.
   */
  public void amend(Intervals dropped, Intervals overwritten) throws IOException {
    continues = true;
    lineage = history.amend(before, dropped, overwritten);
  }

  /** What was done. It is complete once the editor has committed. */
  public Result result() {
    return new Result(
        before.name(),
        size,
        bytesChanged,
        editor.strategy() == Strategy.AUTO ? costs.prevailing() : editor.strategy(),
        costs.estimates(),
        metadata.etag());
  }

  public UpdateCosts costs() {
    return costs;
  }

  /** Like {@link #write(long, Content)}, but takes a stream piece by piece. */
  public Result write(long offset, InputStream in) throws IOException {
    requireWithin(before, offset);
    boolean more = true;
    StreamPiece piece = new StreamPiece(transaction.catalog().settings());
    for (long at = offset; more; ) {
      try (piece) {
        more = piece.fill(in, at);
        edit(at, new ProgressContent(piece, progress));
        editor.flush();
        at += piece.size();
      }
    }
    return commit(transaction.now());
  }

  /** Cuts the object short, or lengthens it with zeros that take no space. */
  public Result truncate(long newSize) throws IOException {
    if (newSize < 0) {
      throw new StoreException.Invalid("a size cannot be negative");
    }
    resize(newSize);
    return commit(transaction.now());
  }

  /** Makes the object equal to the content. It reads all of both, and writes what differs. */
  public Result matchTo(Content content, Instant modified) throws IOException {
    resize(Math.min(size, content.size()));
    Limits.checkSize(transaction.catalog().settings(), 0, content.size());
    progress.expect(size);
    List<long[]> ranges = new ArrayList<>();
    ChangeFinder finder =
        new ChangeFinder(content, (offset, length) -> ranges.add(new long[] {offset, length}));
    new ObjectReader(transaction.snapshot(), progress).read(before, 0, size, finder);
    finder.finish();
    ranges.forEach(range -> progress.expect(range[1]));
    for (long[] range : ranges) {
      edit(range[0], new ProgressContent(content.slice(range[0], range[1]), progress));
    }
    editor.flush();
    content.requireUnchanged();
    return commit(modified);
  }

  /**
   * Queues the writes that make the object equal to a former version, and records it. {@code
   * version} must include the spans that it borrows from later versions.
   */
  void revertTo(ObjectEntry version, Instant modified) throws IOException {
    resize(version.size());
    Intervals.outside(version.spans().stream().map(Span::interval).toList(), size)
        .all()
        .forEach(hole -> punchHole(hole.from(), hole.to()));
    List<Intervals.Interval> same =
        version.spans().stream()
            .flatMap(
                span ->
                    before.spansWithin(span.offset(), span.end()).stream()
                        .filter(own -> own.equals(span.clip(own.offset(), own.end()))))
            .map(Span::interval)
            .toList();
    for (Span span : Intervals.outside(same, size).cut(version.spans())) {
      edit(
          span.offset(),
          new SpanContent(transaction.io(), transaction.catalog().group(span.group()), span));
    }
    record(modified, version.mode(), version.metadata());
  }

  public static void requireWithin(ObjectEntry object, long offset) throws StoreException {
    if (offset < 0 || offset > object.size()) {
      throw new StoreException.Invalid(
          "offset "
              + offset
              + " is "
              + (offset < 0 ? "before the start" : "past the end")
              + " of '"
              + object.name()
              + "', which has "
              + object.size()
              + " bytes");
    }
  }

  public static void requireFileName(String name, long size) throws StoreException {
    if (name.endsWith("/") && size > 0) {
      throw new StoreException.Invalid(
          "'" + name + "' ends in a slash, so it names a directory and cannot hold bytes");
    }
  }

  private void resize(long newSize) throws IOException {
    Limits.checkSize(transaction.catalog().settings(), 0, newSize);
    punchHole(newSize, size);
    bytesChanged += Math.abs(size - newSize);
    size = newSize;
  }

  /**
   * Leaves a hole between two offsets. The spans that were there pass to the former version, or are
   * freed if none is kept.
   */
  private void punchHole(long from, long to) {
    if (from >= to) {
      return;
    }
    overwrite.transferSpans(from, to);
    spans.remove(from, to);
  }

  /**
   * Writes data at an offset. Bytes that a span covers are updated in place; bytes in a hole or
   * past the end extend the preceding span or get new rows.
   */
  private void edit(long offset, Content data) throws IOException {
    Limits.checkSize(transaction.catalog().settings(), offset, data.size());
    long end = offset + data.size();
    wrote |= data.size() > 0;
    if (!continues && overwrite.keepsOldBytes()) {
      if (data.size() >= Math.min(REDIRECT_BYTES, transaction.catalog().settings().rowBytes())) {
        punchHole(offset, end);
      } else {
        overwrite.save(offset, end);
      }
    }
    for (long at = offset; at < end; ) {
      Span floor = spans.floor(at);
      if (floor != null && floor.end() > at) {
        Span span = floor.clip(at, end);
        editor.write(span, data.slice(at - offset, span.length()));
        at = span.end();
        continue;
      }
      long gapEnd = Math.min(end, spans.nextStart(at));
      if (floor != null && floor.end() == at) {
        Span longer = allocator.extend(floor, data.slice(at - offset, gapEnd - at));
        spans.put(longer);
        at = longer.end();
      }
      allocator
          .place(data.slice(at - offset, gapEnd - at), at, RowAllocator.Sharing.SHARE)
          .forEach(spans::put);
      at = gapEnd;
    }
    size = Math.max(size, end);
    bytesChanged += data.size();
  }

  private Result commit(Instant modified) throws IOException {
    record(modified);
    commitEditor();
    return result();
  }

  private void store(ObjectEntry after) throws IOException {
    if (continues) {
      transaction.catalog().putObject(bucket, after);
    } else {
      lineage = overwrite.finish(after);
    }
  }

  private void commitEditor() throws IOException {
    editor.flush();
    if (wrote) {
      new Bookings(transaction.snapshot()).requireSpaceFor(bucket);
    }
    editor.commit();
  }
}
