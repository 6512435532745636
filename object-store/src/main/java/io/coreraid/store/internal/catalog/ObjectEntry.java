package io.coreraid.store.internal.catalog;

import io.coreraid.error.StoreException;
import java.time.Instant;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * An object. A name that ends in a slash stands for a directory.
 *
 * @param mode POSIX permission bits, or {@link #NO_MODE}
 * @param spans ascending; bytes that no span covers are zeros
 */
public record ObjectEntry(
    String name,
    long size,
    Instant modified,
    int mode,
    List<Span> spans,
    Metadata metadata,
    Lineage lineage) {
  public static final int NO_MODE = 01000;

  /** The order of the catalog: by the bytes of UTF-8. */
  public static final Comparator<String> NAME_ORDER = ObjectEntry::compareNames;

  /** An entry whose lineage has not been set yet. */
  public ObjectEntry(
      String name, long size, Instant modified, int mode, List<Span> spans, Metadata metadata) {
    this(name, size, modified, mode, spans, metadata, Lineage.UNKNOWN);
  }

  public ObjectEntry {
    spans = List.copyOf(spans);
  }

  public boolean isDirectory() {
    return name.endsWith("/");
  }

  /** The parts of the spans that lie between two offsets. */
  public List<Span> spansWithin(long from, long to) {
    return Span.within(spans, from, to);
  }

  public ObjectEntry withSpans(List<Span> newSpans) {
    return new ObjectEntry(name, size, modified, mode, newSpans, metadata, lineage);
  }

  public ObjectEntry with(Metadata newMetadata) {
    return new ObjectEntry(name, size, modified, mode, spans, newMetadata, lineage);
  }

  public ObjectEntry with(Lineage newLineage) {
    return new ObjectEntry(name, size, modified, mode, spans, metadata, newLineage);
  }

  public Lineage.Link link() {
    return new Lineage.Link(name, lineage.begun());
  }

  public long ownBytes() {
    return spans.stream().mapToLong(Span::length).sum();
  }

  /** Returns this entry, or throws if {@code etag} is given and is not the entry's ETag. */
  public ObjectEntry requireVersion(@Nullable String etag) throws StoreException {
    if (etag != null && !etag.equals(metadata.etag())) {
      throw new StoreException.Refused(
          "'" + name + "' has been changed or replaced since it was opened");
    }
    return this;
  }

  public ObjectEntry named(String newName) {
    return new ObjectEntry(newName, size, modified, mode, spans, metadata, lineage);
  }

  /** UTF-8 sorts as code points do, so surrogates come after every other character. */
  private static int compareNames(String a, String b) {
    for (int i = 0; i < a.length() && i < b.length(); i++) {
      char x = a.charAt(i);
      char y = b.charAt(i);
      if (x != y) {
        int surrogates = Boolean.compare(Character.isSurrogate(x), Character.isSurrogate(y));
        return surrogates != 0 ? surrogates : x - y;
      }
    }
    return a.length() - b.length();
  }
}
