package io.coreraid.store.internal.objects;

import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.ObjectEntry;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * One page of an S3-style listing of the keys under a prefix. Keys that have the delimiter after
 * the prefix are rolled up into common prefixes.
 */
public final class DelimitedListing {
  public static final int SCAN_OBJECTS = 64;
  private static final String LAST_CHARACTER = Character.toString(Character.MAX_CODE_POINT);

  private final String prefix;
  private final String delimiter;
  private final List<ObjectEntry> objects = new ArrayList<>();
  private final List<String> prefixes = new ArrayList<>();
  private String last;
  private boolean truncated;

  private DelimitedListing(String prefix, String delimiter, String after) {
    this.prefix = prefix;
    this.delimiter = delimiter;
    this.last = after;
  }

  /** Keys under a common prefix are jumped over, not read. An empty delimiter rolls nothing up. */
  public static DelimitedListing read(
      Catalog catalog, String bucket, String prefix, String delimiter, String after, int limit)
      throws IOException {
    DelimitedListing listing = new DelimitedListing(prefix, delimiter, after);
    List<ObjectEntry> scanned = new ArrayList<>();
    String cursor = after;
    do {
      scanned.clear();
      catalog.forEachObject(
          bucket,
          prefix,
          cursor,
          Math.min(SCAN_OBJECTS, limit + 1),
          object -> scanned.add(object.withSpans(List.of())));
      for (ObjectEntry object : scanned) {
        listing.offer(object, limit);
        String common = commonPrefix(object.name(), prefix, delimiter);
        cursor = common == null ? object.name() : past(common, object.name());
      }
    } while (!scanned.isEmpty() && !listing.truncated);
    return listing;
  }

  /**
   * Returns the cursor from which a scan continues after {@code name}, skipping the other names
   * that start with {@code common}.
   */
  public static String past(String common, String name) {
    return name.startsWith(common + LAST_CHARACTER) ? name : common + LAST_CHARACTER;
  }

  public static @Nullable String commonPrefix(String name, String prefix, String delimiter) {
    int at =
        delimiter.isEmpty() || !name.startsWith(prefix)
            ? -1
            : name.indexOf(delimiter, prefix.length());
    return at < 0 ? null : name.substring(0, at + delimiter.length());
  }

  /** The objects on this page, with their spans left out. */
  public List<ObjectEntry> objects() {
    return objects;
  }

  public List<String> prefixes() {
    return prefixes;
  }

  /** The key or common prefix after which the next page starts; empty on the last page. */
  public Optional<String> next() {
    return truncated && !(objects.isEmpty() && prefixes.isEmpty())
        ? Optional.of(last)
        : Optional.empty();
  }

  private void offer(ObjectEntry object, int limit) {
    String common = commonPrefix(object.name(), prefix, delimiter);
    if (common != null && last.startsWith(common)) {
      return;
    }
    if (objects.size() + prefixes.size() == limit) {
      truncated = true;
    } else if (common != null) {
      prefixes.add(common);
      last = common;
    } else {
      objects.add(object);
      last = object.name();
    }
  }
}
