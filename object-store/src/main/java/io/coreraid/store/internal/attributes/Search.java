package io.coreraid.store.internal.attributes;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.AttributeValue;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.ObjectEntry;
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

  /** Stands for the object's name, unless the object has an attribute with this key. */
  static final String NAME = "name";

  /** Stands for the object's name. No attribute has this key. */
  static final String OWN_NAME = "   ";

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

  private Search(String bucket, String prefix, Filter filter) {
    this.bucket = bucket;
    this.prefix = prefix;
    this.filter = filter;
  }

  /** Narrows the search to the objects with all of these keywords, or else with any. */
  public Search withKeywords(Set<String> keywords, boolean all) {
    List<Filter> each =
        keywords.stream()
            .<Filter>map(
                word ->
                    Filter.Within.equalTo(
                        UserAttributes.KEYWORD, new AttributeValue(AttributeValue.Type.TEXT, word)))
            .toList();
    return new Search(
        bucket,
        prefix,
        new Filter.All(List.of(filter, all ? new Filter.All(each) : new Filter.Any(each))));
  }

  /** The object of a name that the secondary index gave, if it matches. */
  public Optional<ObjectEntry> check(Catalog catalog, String name) throws IOException {
    if (!name.startsWith(prefix)) {
      return Optional.empty();
    }
    Optional<ObjectEntry> object = catalog.findObject(bucket, name);
    // Unless postings are staged, a name with no entry shows damage, and must not be passed over.
    return object.isEmpty() && !catalog.secondaryIndex().hasStaged()
        ? Optional.of(catalog.object(bucket, name))
        : object.filter(this::matches);
  }

  /** All the matches, in no order, if they can be found by reading at most so many entries. */
  public Optional<List<ObjectEntry>> allWithin(Catalog catalog, int maxEntries) throws IOException {
    List<ObjectEntry> objects = new ArrayList<>();
    int limit = Math.min(maxEntries, MAX_CANDIDATES);
    Optional<Set<String>> candidates = candidates(catalog, "", limit);
    if (candidates.isPresent()) {
      for (String name : candidates.get()) {
        check(catalog, name).ifPresent(objects::add);
      }
      return Optional.of(objects);
    }
    if (prefix.isEmpty()) {
      return Optional.empty();
    }
    catalog.forEachObject(bucket, prefix, "", limit + 1L, objects::add);
    return objects.size() > limit
        ? Optional.empty()
        : Optional.of(objects.stream().filter(this::matches).toList());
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
    Pipeline.Receiver<ObjectEntry> scan =
        object -> {
          last[0] = object.name();
          if (left[0] > 0 && matches(object)) {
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
              : candidates(catalog, last[0], (int) allowance);
      if (candidates.isPresent()) {
        Iterator<String> names =
            candidates.get().stream().sorted(ObjectEntry.NAME_ORDER).iterator();
        while (left[0] > 0 && names.hasNext()) {
          Optional<ObjectEntry> object = check(catalog, names.next());
          if (object.isPresent()) {
            left[0]--;
            receiver.accept(object.get());
          }
        }
        return;
      }
      String start = last[0];
      catalog.forEachObject(
          bucket, prefix, start, Math.min(allowance, MAX_CANDIDATES) / NAMES_PER_ENTRY, scan);
      if (start.equals(last[0])) {
        return;
      }
    }
  }

  private boolean matches(ObjectEntry object) {
    List<UserAttributes.IndexedValue> values =
        new ArrayList<>(UserAttributes.indexedValuesOf(object));
    AttributeValue name = new AttributeValue(AttributeValue.Type.TEXT, object.name());
    if (values.stream().noneMatch(value -> value.key().equals(NAME))) {
      values.add(new UserAttributes.IndexedValue(NAME, name));
    }
    values.add(new UserAttributes.IndexedValue(OWN_NAME, name));
    return !object.isDirectory() && filter.accepts(values);
  }

  private Optional<Set<String>> candidates(Catalog catalog, String after, int allowance)
      throws IOException {
    return filter.candidates(
        range -> {
          Set<String> names = new HashSet<>();
          if (Set.of(NAME, OWN_NAME).contains(range.key())
              && range.family() == AttributeValue.Type.TEXT) {
            // Objects' names are not in the secondary index, so a range of them needs a scan.
            Optional<String> name = range.onlyValue().map(AttributeValue::value);
            if (name.isEmpty()) {
              return Optional.empty();
            }
            if (name.get().startsWith(prefix)
                && ObjectEntry.NAME_ORDER.compare(name.get(), after) > 0
                && catalog.findObject(bucket, name.get()).isPresent()) {
              names.add(name.get());
            }
          }
          List<String> listed =
              catalog
                  .secondaryIndex()
                  .names(bucket, range.key(), range.low(), range.high(), after, allowance + 1);
          names.addAll(listed);
          return listed.size() > allowance ? Optional.empty() : Optional.of(names);
        });
  }
}
