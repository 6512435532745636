package io.coreraid.store.internal.objects;

import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.schema.Doc;
import java.time.Instant;

/** An object as commands see it, without its spans or metadata. */
public record ObjectSummary(
    String name, long size, Instant modified, @Doc("Permission bits, or 512 for none") int mode) {
  public static ObjectSummary of(ObjectEntry object) {
    return new ObjectSummary(object.name(), object.size(), object.modified(), object.mode());
  }

  /**
   * Returns a copy whose name starts with {@code lead}, the {@code @view=} and {@code @ticket=}
   * elements of the request.
   */
  public ObjectSummary withPrefix(String lead) {
    return new ObjectSummary(lead + name, size, modified, mode);
  }

  public boolean isDirectory() {
    return name.endsWith("/");
  }
}
