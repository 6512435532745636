package io.coreraid.spatial.internal.near;

import io.coreraid.spatial.internal.source.Place;
import io.coreraid.store.internal.catalog.ObjectEntry;
import java.io.IOException;
import java.util.Comparator;
import java.util.Optional;

/** Gives places in order of distance, and then of name. It does only the work that each needs. */
interface PlaceStream {
  /** A place, and its distance as {@link Distances#round} gives it. */
  record Hit(Place place, double meters) {
    static final Comparator<Hit> ORDER =
        Comparator.comparingDouble(Hit::meters)
            .thenComparing(hit -> hit.place.name(), ObjectEntry.NAME_ORDER);
  }

  /** Returns the next place if it is within a distance. If not, a later call may look farther. */
  Optional<Hit> next(double maxMeters) throws IOException;
}
