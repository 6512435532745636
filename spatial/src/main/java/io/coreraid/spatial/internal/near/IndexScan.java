package io.coreraid.spatial.internal.near;

import io.coreraid.spatial.internal.geo.Distances;
import io.coreraid.spatial.internal.geo.Vector3;
import io.coreraid.spatial.internal.source.Place;
import io.coreraid.store.internal.attributes.Search;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Coordinates;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.SecondaryIndex;
import java.io.IOException;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.PriorityQueue;
import java.util.Set;

/**
 * The matches of a search by great-circle distance: a best-first walk of the quadtree that the
 * secondary index holds. Each place is checked against its object's entry.
 *
 * <p>The walk is quick if many objects match, and listing the matches is if few do. So whenever the
 * number of rejected places has doubled, it tries to list the matches with as much work.
 */
final class IndexScan implements PlaceStream {
  private static final int LEAF_POINTS = 64;
  private static final int FIRST_ALLOWANCE = 256;

  /** A cell's distance is a bound, so it is lowered by more than any error of rounding. */
  private record Region(QuadCell cell, double meters) {}

  private final Catalog catalog;
  private final String bucket;
  private final String key;
  private final Search search;
  private final Coordinates origin;
  private final Vector3 start;
  private final PriorityQueue<Region> regions =
      new PriorityQueue<>(Comparator.comparingDouble(Region::meters));
  private final PriorityQueue<Hit> unchecked = new PriorityQueue<>(Hit.ORDER);
  private long rejected;
  private long allowance = FIRST_ALLOWANCE;

  IndexScan(Catalog catalog, String bucket, String key, Search search, Coordinates origin) {
    this.catalog = catalog;
    this.bucket = bucket;
    this.key = key;
    this.search = search;
    this.origin = origin;
    start = Vector3.of(origin);
    regions.add(new Region(QuadCell.WORLD, 0));
  }

  @Override
  public Optional<Hit> next(double maxMeters) throws IOException {
    while (true) {
      Region region = regions.peek();
      Hit hit = unchecked.peek();
      if (region != null
          && region.meters <= (hit == null ? maxMeters : Math.min(maxMeters, hit.meters()))) {
        open(regions.remove().cell);
      } else if (hit == null || hit.meters() > maxMeters) {
        return Optional.empty();
      } else {
        unchecked.remove();
        Optional<Place> place =
            search
                .check(catalog, hit.place().name())
                .flatMap(object -> Place.of(object, key))
                .filter(found -> found.point().equals(hit.place().point()));
        if (place.isPresent()) {
          return Optional.of(new Hit(place.get(), hit.meters()));
        }
        if (++rejected == allowance) {
          listMatchesAfter(hit);
          allowance *= 2;
        }
      }
    }
  }

  private void open(QuadCell cell) throws IOException {
    List<SecondaryIndex.Located> points =
        catalog
            .secondaryIndex()
            .points(
                bucket,
                key,
                cell.first(),
                cell.last(),
                cell.canSplit() ? LEAF_POINTS + 1 : Integer.MAX_VALUE);
    if (points.size() > LEAF_POINTS && cell.canSplit()) {
      for (int number = 0; number < 4; number++) {
        QuadCell quarter = cell.quarter(number);
        regions.add(new Region(quarter, quarter.metersFrom(origin) - 2 * Distances.RESOLUTION));
      }
    } else {
      points.forEach(each -> unchecked.add(hitFor(new Place(each.name(), each.point(), Set.of()))));
    }
  }

  /** Ends the walk if the matches are few. Those up to the rejected place have been given. */
  private void listMatchesAfter(Hit last) throws IOException {
    Optional<List<ObjectEntry>> matches =
        search.allWithin(catalog, (int) Math.min(Integer.MAX_VALUE, allowance));
    if (matches.isPresent()) {
      regions.clear();
      unchecked.clear();
      matches.get().stream()
          .flatMap(object -> Place.of(object, key).stream())
          .map(this::hitFor)
          .filter(hit -> Hit.ORDER.compare(hit, last) > 0)
          .forEach(unchecked::add);
    }
  }

  private Hit hitFor(Place place) {
    return new Hit(place, Distances.round(start.metersTo(Vector3.of(place.point()))));
  }
}
