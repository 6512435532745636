package io.coreraid.store.internal.objects;

import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.schema.Doc;
import java.time.Instant;
import org.jspecify.annotations.Nullable;

/** An object as commands see it, without its spans or metadata. */
public record ObjectSummary(
    String name,
    long size,
    Instant modified,
    @Doc("Permission bits, or 512 for none") int mode,
    @Nullable UnixAttributes unix) {
  public ObjectSummary(String name, long size, Instant modified, int mode) {
    this(name, size, modified, mode, null);
  }

  public static ObjectSummary of(ObjectEntry object) {
    return new ObjectSummary(
        object.name(),
        object.size(),
        object.modified(),
        object.mode(),
        UnixAttributes.in(object.metadata().fields()));
  }

  /**
   * Returns a copy whose name starts with {@code lead}, the {@code @view=} and {@code @ticket=}
   * elements of the request.
   */
  public ObjectSummary withPrefix(String lead) {
    return new ObjectSummary(lead + name, size, modified, mode, unix);
  }

  /** The target, if the object stands for a symbolic link. */
  public @Nullable String link() {
    return unix == null ? null : unix.link();
  }

  public boolean isDirectory() {
    return name.endsWith("/");
  }
}
