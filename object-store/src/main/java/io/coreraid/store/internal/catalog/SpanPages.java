package io.coreraid.store.internal.catalog;

import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;

/**
 * The spans of a large object, in catalog entries of their own, so that a change rewrites only the
 * pages that differ. The object's claim covers them. An instance is one version of them.
 */
final class SpanPages {
  static final SpanPages NONE = new SpanPages(List.of(), new TreeMap<>());

  /** An object with no more spans than this keeps them in its own entry. */
  static final int MAX_INLINE_SPANS = 256;

  /** About one span in 2 to this power begins a page. */
  private static final int BOUNDARY_BITS = 7;

  private static final int MAX_PAGE_SPANS = 1024;

  /**
   * What the object's entry has in place of the spans.
   *
   * @param checksum the sum of the pages' entry checksums
   */
  record Summary(long ownBytes, int checksum) {}

  private record Page(List<Span> spans, int checksum) {}

  private final List<Span> spans;

  /** By the offset of their first span. */
  private final SortedMap<Long, Page> pages;

  private final Summary summary;

  private SpanPages(List<Span> spans, SortedMap<Long, Page> pages) {
    this.spans = spans;
    this.pages = pages;
    long ownBytes = 0;
    for (Span span : spans) {
      ownBytes += span.length();
    }
    summary = new Summary(ownBytes, pages.values().stream().mapToInt(Page::checksum).sum());
  }

  /** Reads the pages of an object, and throws unless they are those that its entry describes. */
  static SpanPages read(WriteBatch batch, byte[] objectKey, long size, Summary expected)
      throws IOException {
    byte[] prefix = Keys.spanPages(objectKey);
    List<Span> spans = new ArrayList<>();
    SortedMap<Long, Page> pages = new TreeMap<>();
    batch.scan(
        prefix,
        prefix,
        Long.MAX_VALUE,
        entry -> {
          long start = Keys.numberOf(entry.key());
          WireReader in = new WireReader(entry.value());
          in.check(start >= (spans.isEmpty() ? 0 : spans.get(spans.size() - 1).end()));
          Page page = new Page(Values.readSpans(in, start, size), entry.checksum());
          spans.addAll(page.spans);
          pages.put(start, page);
        });
    SpanPages found = new SpanPages(List.copyOf(spans), pages);
    if (!found.summary.equals(expected)) {
      throw new StoreException.Corrupt(
          "the catalog lacks spans of '"
              + Keys.nameOf(objectKey)
              + "'; 'coreraid recover' rebuilds it");
    }
    return found;
  }

  boolean isEmpty() {
    return pages.isEmpty();
  }

  List<Span> spans() {
    return spans;
  }

  Summary summary() {
    return summary;
  }

  /** Replaces these pages by those of the object, and returns the new ones. */
  @SuppressWarnings("ReferenceEquality") // An overwrite in place passes on the very same list.
  SpanPages write(WriteBatch batch, byte[] objectKey, ObjectEntry object) throws IOException {
    List<Span> all = object.spans();
    if (all == spans && all.get(all.size() - 1).end() <= object.size()) {
      return this;
    }
    Values.requireOrderedSpans(object);
    byte[] prefix = Keys.spanPages(objectKey);
    SortedMap<Long, Page> written = new TreeMap<>();
    for (int from = 0, to = 1; from < all.size(); from = to++) {
      while (to < all.size() && to - from < MAX_PAGE_SPANS && !beginsPage(all.get(to))) {
        to++;
      }
      long start = all.get(from).offset();
      Page page = pages.get(start);
      if (page == null || !page.spans.equals(all.subList(from, to))) {
        List<Span> some = List.copyOf(all.subList(from, to));
        Entry entry =
            new Entry(
                Keys.numbered(prefix, start),
                Values.writeSpans(new WireWriter(), some, start).toBytes());
        batch.putUnclaimed(entry.key(), entry.value());
        page = new Page(some, entry.checksum());
      }
      written.put(start, page);
    }
    for (long start : pages.keySet()) {
      if (!written.containsKey(start)) {
        batch.removeUnclaimed(Keys.numbered(prefix, start));
      }
    }
    return new SpanPages(all, written);
  }

  static void removeAll(WriteBatch batch, byte[] objectKey) throws IOException {
    byte[] prefix = Keys.spanPages(objectKey);
    batch.scan(prefix, prefix, Long.MAX_VALUE, page -> batch.removeUnclaimed(page.key()));
  }

  /**
   * Pages are cut by a hash of the offsets, not by count, so that a span that is added in the
   * middle does not shift the pages after it.
   */
  private static boolean beginsPage(Span span) {
    long hash = span.offset() * 0x9E3779B97F4A7C15L;
    hash = (hash ^ (hash >>> 32)) * 0xBF58476D1CE4E5B9L;
    return hash >>> (Long.SIZE - BOUNDARY_BITS) == 0;
  }
}
