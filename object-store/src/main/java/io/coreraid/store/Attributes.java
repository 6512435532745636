package io.coreraid.store;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.attributes.AttributeChange;
import io.coreraid.store.internal.attributes.AttributeEditor;
import io.coreraid.store.internal.attributes.AttributeQueries;
import io.coreraid.store.internal.catalog.AttributeValue;
import io.coreraid.store.internal.catalog.Coordinates;
import io.coreraid.store.internal.engine.Snapshot;
import java.io.IOException;
import java.math.BigDecimal;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The attributes and collections of a bucket's objects. Values are {@link Long}, {@link
 * BigDecimal}, {@link String}, {@link Instant}, {@link Point} and {@code byte[]}; an {@link
 * Integer} or a {@link Double} is taken too. Each change is atomic.
 */
public final class Attributes {
  private final Store store;
  private final String bucket;

  Attributes(Store store, String bucket) {
    this.store = store;
    this.bucket = bucket;
  }

  /**
   * Returns an object's user attributes, together with {@code size}, {@code modified}, {@code
   * created} and any S3 metadata.
   */
  public Map<String, Object> get(String name) throws IOException {
    return valuesOf(
        store.engine().query(snapshot -> queries(snapshot).describe(name)).attributes());
  }

  public void set(String name, Map<String, ?> attributes) throws IOException {
    setting(attributes).applyTo(List.of(name));
  }

  public void remove(String name, String key) throws IOException {
    editor(AttributeChange.parse(List.of(), List.of(key), List.of(), List.of()))
        .applyTo(List.of(name));
  }

  /**
   * Adds objects to a collection. A collection needs no creating: it exists while it has members.
   */
  public void addTo(String collection, List<String> names) throws IOException {
    editor(AttributeChange.parse(List.of(), List.of(), List.of(collection), List.of()))
        .applyTo(names);
  }

  public void removeFrom(String collection, List<String> names) throws IOException {
    editor(AttributeChange.parse(List.of(), List.of(), List.of(), List.of(collection)))
        .applyTo(names);
  }

  /** Sets attributes on every member of a collection, and returns the number of members. */
  public long setOnMembers(String collection, Map<String, ?> attributes) throws IOException {
    return setting(attributes).applyToMatches(collection, null).objects();
  }

  /** The number of members of each collection. */
  public Map<String, Long> collections() throws IOException {
    return store.engine().query(snapshot -> queries(snapshot).collections());
  }

  /**
   * A page of matches in the order of their names, each with its attributes.
   *
   * @param where a query such as {@code size > 1MiB and site = 'north'}; null for all
   * @param collection null for the whole bucket
   * @param after the last name of the page before, or ""
   * @param limit at most 1000
   */
  public List<ObjectInfo> find(
      @Nullable String where, @Nullable String collection, String after, int limit)
      throws IOException {
    return store
        .engine()
        .query(snapshot -> queries(snapshot).find(where, collection, null, "*", after, limit))
        .objects()
        .stream()
        .map(
            found ->
                new ObjectInfo(found.name(), found.size(), found.modified(), found.attributes()))
        .toList();
  }

  private AttributeQueries queries(Snapshot snapshot) {
    return new AttributeQueries(snapshot.catalog(), bucket);
  }

  private AttributeEditor setting(Map<String, ?> attributes) throws StoreException {
    return editor(AttributeChange.parse(assignments(attributes), List.of(), List.of(), List.of()));
  }

  private AttributeEditor editor(AttributeChange change) {
    return new AttributeEditor(store.newContext(), bucket, change);
  }

  static Map<String, Object> valuesOf(Map<String, AttributeValue> attributes) {
    Map<String, Object> values = new LinkedHashMap<>();
    attributes.forEach(
        (key, typed) ->
            values.put(
                key,
                switch (typed.type()) {
                  case INTEGER -> Long.valueOf(typed.value());
                  case DECIMAL -> new BigDecimal(typed.value());
                  case TEXT -> typed.value();
                  case TIME -> Instant.parse(typed.value());
                  case BYTES -> HexFormat.of().parseHex(typed.value());
                  case POINT -> {
                    Coordinates point = Coordinates.of(typed);
                    yield new Point(point.latitude(), point.longitude());
                  }
                }));
    return values;
  }

  private static List<String> assignments(Map<String, ?> attributes) throws StoreException {
    List<String> assignments = new ArrayList<>();
    for (Map.Entry<String, ?> attribute : attributes.entrySet()) {
      if (attribute.getKey().contains("=")) {
        throw new StoreException.Invalid("a key cannot have '=' in it");
      }
      Object value = attribute.getValue();
      assignments.add(
          attribute.getKey()
              + ":"
              + typeOf(value)
              + "="
              + (value instanceof byte[] bytes ? HexFormat.of().formatHex(bytes) : value));
    }
    return assignments;
  }

  private static AttributeValue.Type typeOf(@Nullable Object value) throws StoreException {
    if (value instanceof Long || value instanceof Integer) {
      return AttributeValue.Type.INTEGER;
    }
    if (value instanceof BigDecimal || value instanceof Double) {
      return AttributeValue.Type.DECIMAL;
    }
    if (value instanceof String || value instanceof Instant) {
      return value instanceof String ? AttributeValue.Type.TEXT : AttributeValue.Type.TIME;
    }
    if (value instanceof Point) {
      return AttributeValue.Type.POINT;
    }
    if (value instanceof byte[]) {
      return AttributeValue.Type.BYTES;
    }
    throw new StoreException.Invalid(
        "an attribute is a Long, BigDecimal, String, Instant, Point or byte[], not " + value);
  }
}
