package io.coreraid.store.internal.attributes;

import io.coreraid.store.internal.catalog.AttributeValue;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.UserAttributes;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.views.Address;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Reads the attributes and collections of a bucket's objects. Names and prefixes may start with an
 * access view.
 */
public record AttributeQueries(Catalog catalog, String bucket) {
  /** An object, with some or all of its attributes. */
  public record Described(
      String name,
      long size,
      Instant modified,
      Map<String, AttributeValue> attributes,
      Set<String> collections) {
    static Described of(String lead, ObjectEntry object, Predicate<String> shown) {
      Map<String, AttributeValue> attributes = UserAttributes.attributesOf(object);
      attributes.keySet().removeIf(shown.negate());
      return new Described(
          lead + object.name(),
          object.size(),
          object.modified(),
          attributes,
          object.metadata().userAttributes().collections());
    }
  }

  /** A page of matches. {@code next} is the {@code after} of the next page, or null on the last. */
  public record Found(List<Described> objects, @Nullable String next) {}

  public Described describe(String name) throws IOException {
    Limits.checkBucket(bucket);
    return Described.of(
        "", Names.file(catalog, bucket, Address.nameIn(name), "see 'coreraid ls'"), key -> true);
  }

  /**
   * A page of the objects that match all the conditions that are given.
   *
   * @param show the keys of the attributes to give, with commas between, or * for all
   * @param after the last name of the page before
   */
  public Found find(
      @Nullable String where,
      @Nullable String collection,
      @Nullable String prefix,
      @Nullable String show,
      @Nullable String after,
      @Nullable Integer limit)
      throws IOException {
    catalog.requireBucket(bucket);
    Address under = Address.of(Objects.toString(prefix, ""));
    Set<String> keys =
        Set.copyOf(
            List.of(
                Objects.toString(show, "")
                    .strip()
                    .toLowerCase(Locale.ROOT)
                    .split("\\s*,\\s*", -1)));
    int count = Limits.pageSize(limit);
    List<Described> found = new ArrayList<>();
    new Search(bucket, under.name(), collection, where)
        .run(
            catalog,
            Address.nameIn(Objects.toString(after, "")),
            count + 1,
            object ->
                found.add(
                    Described.of(
                        under.lead(), object, key -> keys.contains("*") || keys.contains(key))));
    return found.size() > count
        ? new Found(found.subList(0, count), found.get(count - 1).name)
        : new Found(found, null);
  }

  /** The number of members of each collection. */
  public Map<String, Long> collections() throws IOException {
    catalog.requireBucket(bucket);
    return catalog.secondaryIndex().collections(bucket);
  }
}
