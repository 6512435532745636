package io.coreraid.store;

import io.coreraid.store.internal.catalog.AttributeValue;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.UserAttributes;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;

/** What a listing says of an object. */
public final class ObjectInfo {
  private final String name;
  private final long size;
  private final Instant modified;

  private final Supplier<Map<String, AttributeValue>> attributes;

  ObjectInfo(String lead, ObjectEntry entry) {
    ObjectEntry light = entry.withSpans(List.of());
    name = lead + entry.name();
    size = entry.size();
    modified = entry.modified();
    attributes = () -> UserAttributes.attributesOf(light);
  }

  ObjectInfo(String name, long size, Instant modified, Map<String, AttributeValue> attributes) {
    this.name = name;
    this.size = size;
    this.modified = modified;
    this.attributes = () -> attributes;
  }

  /** The name within its bucket. One that ends in a slash stands for a directory. */
  public String name() {
    return name;
  }

  public long size() {
    return size;
  }

  public Instant modified() {
    return modified;
  }

  /** The object's attributes, in the form that {@link Attributes#get} returns. */
  public Map<String, Object> attributes() {
    return Attributes.valuesOf(attributes.get());
  }

  @Override
  public String toString() {
    return name + " (" + size + " bytes)";
  }
}
