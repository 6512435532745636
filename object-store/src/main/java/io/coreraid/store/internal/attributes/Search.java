package io.coreraid.store.internal.attributes;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.AttributeValue;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.SecondaryIndex;
import io.coreraid.store.internal.catalog.UserAttributes;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Finds a bucket's objects by their attributes. Each candidate from the secondary index is checked
 * against the object's own entry before it is returned.
 */
public final class Search {
  static final int MAX_CANDIDATES = 1 << 18;

  private static final int FIRST_CANDIDATES = 1 << 10;

  /**
   * Reading one object's entry costs about as much as reading this many names from the secondary
   * index.
   */
  private static final int NAMES_PER_ENTRY = 8;

  private final String bucket;
  private final String prefix;
  private final Filter filter;

  /** A search for the objects that meet all the given conditions. Directories never match. */
  public Search(String bucket, String prefix, @Nullable String collection, @Nullable String where)
      throws StoreException {
    this.bucket = bucket;
    this.prefix = prefix;
    List<Filter> parts = new ArrayList<>();
    if (collection != null) {
      parts.add(
          Filter.Within.equalTo(
              UserAttributes.COLLECTION,
              new AttributeValue(
                  AttributeValue.Type.TEXT, AttributeChange.collection(collection))));
    }
    if (where != null) {
      parts.add(QueryParser.parse(where));
    }
    filter = Filter.All.of(parts);
  }

  /**
   * Passes the receiver up to {@code limit} matches whose names follow {@code after}, in name
   * order.
   *
   * <p>The secondary index is quick if few objects match, and a scan of the names if many do. Which
   * case holds is not known beforehand, so the two methods alternate, with a budget that grows each
   * round.
   */
  public void run(Catalog catalog, String after, int limit, Pipeline.Receiver<ObjectEntry> receiver)
      throws IOException {
    String[] last = {after};
    int[] left = {limit};
    Pipeline.Receiver<ObjectEntry> check =
        object -> {
          last[0] = object.name();
          if (left[0] > 0
              && !object.isDirectory()
              && filter.accepts(UserAttributes.indexedValuesOf(object))) {
            left[0]--;
            receiver.accept(object);
          }
        };
    for (long allowance = FIRST_CANDIDATES;
        left[0] > 0;
        allowance += Math.min(allowance, MAX_CANDIDATES)) {
      Optional<Set<String>> candidates =
          allowance > MAX_CANDIDATES
              ? Optional.empty()
              : candidates(catalog.secondaryIndex(), last[0], (int) allowance);
      if (candidates.isPresent()) {
        boolean staged = catalog.secondaryIndex().hasStaged();
        Iterator<String> names =
            candidates.get().stream()
                .filter(name -> name.startsWith(prefix))
                .sorted(ObjectEntry.NAME_ORDER)
                .iterator();
        while (left[0] > 0 && names.hasNext()) {
          String name = names.next();
          // Unless postings are staged, a name with no entry shows damage, and must not be passed
          // over.
          if (!staged || catalog.findObject(bucket, name).isPresent()) {
            check.accept(catalog.object(bucket, name));
          }
        }
        return;
      }
      String start = last[0];
      catalog.forEachObject(
          bucket, prefix, start, Math.min(allowance, MAX_CANDIDATES) / NAMES_PER_ENTRY, check);
      if (start.equals(last[0])) {
        return;
      }
    }
  }

  private Optional<Set<String>> candidates(
      SecondaryIndex secondaryIndex, String after, int allowance) throws IOException {
    return filter.candidates(
        range -> {
          List<String> names =
              secondaryIndex.names(
                  bucket, range.key(), range.low(), range.high(), after, allowance + 1);
          return names.size() > allowance ? Optional.empty() : Optional.of(new HashSet<>(names));
        });
  }
}
