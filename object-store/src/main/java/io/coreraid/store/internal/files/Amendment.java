package io.coreraid.store.internal.files;

import io.coreraid.store.internal.catalog.Intervals;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.layout.SpanContent;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;

/**
 * A change within an object's current version, as a disk makes them. Only whole clusters become
 * holes, are filled, move, or are copied for the former version, which bounds the object's spans.
 */
record Amendment(Transaction transaction, ObjectEntry before) {
  private static final long MAX_CLUSTERS = 32_768;
  private static final long MIN_CLUSTER_BYTES = 64 << 10;

  /** {@code file} has the change's data at the object's offsets, and zeros elsewhere. */
  void queue(Update update, FileChange change, Content file) throws IOException {
    long size = before.size();
    long cluster = Math.max(MIN_CLUSTER_BYTES, Long.highestOneBit(size / MAX_CLUSTERS) * 2);
    Intervals holes = change.zeros().narrowed(cluster, size);
    Intervals changed = change.data().plus(change.zeros().minus(holes));
    List<Span> touched = changed.widened(cluster, size).cut(before.spans());
    Intervals allocated = Intervals.coveredBy(touched);
    Intervals moved = Intervals.coveredBy(unwritable(touched)).widened(cluster, size);
    Intervals writes =
        changed
            .intersect(allocated)
            .plus(change.data().widened(cluster, size).minus(allocated))
            .plus(moved);
    Content merged = withOldBytes(file, moved.minus(changed).cut(before.spans()));

    update.amend(holes.plus(moved), writes.widened(cluster, size));
    update.splice(size, holes.plus(moved), List.of());
    update.queueWrites(writes, merged);
  }

  /**
   * The spans in groups that lack too many nodes to be changed. Their clusters move to new rows.
   */
  private List<Span> unwritable(List<Span> spans) throws IOException {
    Set<Integer> writable = transaction.writableNodes();
    List<Span> found = new ArrayList<>();
    for (Span span : spans) {
      if (transaction.catalog().group(span.group()).lacksNodes(writable)) {
        found.add(span);
      }
    }
    return found;
  }

  private Content withOldBytes(Content file, List<Span> kept) throws IOException {
    List<Content> parts = new ArrayList<>();
    long at = 0;
    for (Span span : kept) {
      parts.add(file.slice(at, span.offset() - at));
      parts.add(new SpanContent(transaction.io(), transaction.catalog().group(span.group()), span));
      at = span.end();
    }
    parts.add(file.slice(at, file.size() - at));
    return Content.concat(parts);
  }
}
