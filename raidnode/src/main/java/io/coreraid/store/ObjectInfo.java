package io.coreraid.store;

import io.coreraid.store.internal.catalog.ObjectEntry;
import java.time.Instant;

/** What a listing says of an object. */
public final class ObjectInfo {
  private final String name;
  private final long size;
  private final Instant modified;

  ObjectInfo(ObjectEntry entry) {
    name = entry.name();
    size = entry.size();
    modified = entry.modified();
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

  @Override
  public String toString() {
    return name + " (" + size + " bytes)";
  }
}
