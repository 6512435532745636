package io.coreraid.store.internal.objects;

import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.schema.Doc;
import java.time.Instant;

/** An object as commands see it, without its place in the store. */
public record ObjectSummary(
    String name, long size, Instant modified, @Doc("Permission bits, or 512 for none") int mode) {
  public static ObjectSummary of(ObjectEntry object) {
    return new ObjectSummary(object.name(), object.size(), object.modified(), object.mode());
  }

  /** With the reserved elements that it was asked for under. */
  public ObjectSummary after(String lead) {
    return new ObjectSummary(lead + name, size, modified, mode);
  }

  public boolean isDirectory() {
    return name.endsWith("/");
  }
}
