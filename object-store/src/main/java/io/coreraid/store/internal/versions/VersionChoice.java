package io.coreraid.store.internal.versions;

import static java.util.Objects.requireNonNull;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Snapshot;
import java.io.IOException;
import java.time.Instant;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Selects a version of an object: by id, by the time at which it was current, or, with neither, the
 * current version.
 */
public record VersionChoice(@Nullable String id, @Nullable Instant asOf) {
  public static final VersionChoice CURRENT = new VersionChoice(null, null);

  public boolean isCurrent() {
    return id == null && asOf == null;
  }

  /**
   * Returns the chosen version with all its spans, ready to read. Throws if there is no such
   * version, or if it is a deletion marker.
   */
  public ObjectEntry require(Snapshot snapshot, String bucket, String name) throws IOException {
    VersionIndex versions = new VersionIndex(snapshot.catalog(), bucket);
    if ((id == null) == (asOf == null)) {
      throw new StoreException.Invalid("give either a version's id or a time");
    }
    Optional<ObjectEntry> found =
        id != null
            ? versions.find(name, id)
            : new Timeline(snapshot, bucket, requireNonNull(asOf)).find(name);
    if (found.isEmpty() || found.get().lineage().deletion()) {
      String cause =
          id == null
              ? "no version of '" + name + "' is kept from " + asOf
              : found.isEmpty()
                  ? "'" + name + "' has no version " + id
                  : "version " + id + " marks the deletion of '" + name + "'";
      boolean tree =
          !versions
              .page(name.endsWith("/") ? name : name + "/", new Lineage.Link("", 0), 1)
              .isEmpty();
      throw new StoreException.NotFound(
          tree
              ? "'"
                  + name
                  + "' is a directory; for a whole tree use 'restore -r' or 'get -r', with --as-of"
              : cause + "; see 'coreraid versions'");
    }
    return versions.withAllSpans(found.get());
  }
}
