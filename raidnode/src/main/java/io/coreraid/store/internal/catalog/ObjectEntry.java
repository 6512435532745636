package io.coreraid.store.internal.catalog;

import io.coreraid.error.StoreException;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * An object. A name that ends in a slash stands for a directory.
 *
 * @param mode POSIX permission bits, or {@link #NO_MODE}
 * @param spans ascending; bytes that no span covers are zeros
 */
public record ObjectEntry(
    String name, long size, Instant modified, int mode, List<Span> spans, Metadata metadata) {
  public static final int NO_MODE = 01000;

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
    return new ObjectEntry(name, size, modified, mode, newSpans, metadata);
  }

  /** Refuses another version than the one with this ETag, if one is given. */
  public ObjectEntry requireVersion(@Nullable String etag) throws StoreException {
    if (etag != null && !etag.equals(metadata.etag())) {
      throw new StoreException.Refused(
          "'" + name + "' has been changed or replaced since it was opened");
    }
    return this;
  }

  public ObjectEntry named(String newName) {
    return new ObjectEntry(newName, size, modified, mode, spans, metadata);
  }
}
