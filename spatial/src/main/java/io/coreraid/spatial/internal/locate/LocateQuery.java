package io.coreraid.spatial.internal.locate;

import io.coreraid.error.StoreException;
import io.coreraid.spatial.internal.geo.Distances;
import io.coreraid.spatial.internal.geo.Vector3;
import io.coreraid.spatial.internal.source.Place;
import io.coreraid.store.internal.attributes.Search;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Coordinates;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.schema.Doc;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A search for the place with the least weighted distance to one object of each type.
 *
 * @param types a query for each type
 * @param by the key of the point attribute; null for the usual one
 */
public record LocateQuery(
    String bucket, List<String> types, List<Double> weights, @Nullable String by) {
  private static final int MAX_TYPES = 16;
  private static final int MAX_POINTS = 1_000_000;
  private static final double MAX_WEIGHT = 1e6;
  private static final long MAX_WORK = 4_000_000_000L;

  /** The units in which progress is reported. */
  private static final int STEPS = 1000;

  /** The object that was chosen for a type. */
  public record Chosen(
      String name,
      double latitude,
      double longitude,
      double meters,
      @Doc("The query") String type,
      double weight) {}

  /** The best place, and an object for each type in their order. */
  public record Location(
      double latitude,
      double longitude,
      @Doc("The sum of weight times metres") double cost,
      List<Chosen> objects) {}

  private record Site(String name, Coordinates point, Vector3 vector) {}

  public Location run(OperationContext context) throws IOException {
    return run(context, MAX_WORK);
  }

  Location run(OperationContext context, long maxWork) throws IOException {
    if (types.isEmpty() || types.size() > MAX_TYPES || weights.size() != types.size()) {
      throw new StoreException.Invalid(
          "give from 1 to " + MAX_TYPES + " types, and a weight for each or for none");
    }
    if (!weights.stream().allMatch(weight -> weight >= 1 / MAX_WEIGHT && weight <= MAX_WEIGHT)) {
      throw new StoreException.Invalid("a weight is a positive number, from 0.000001 to 1000000");
    }
    context.progress().expect(STEPS);
    List<List<Site>> sites = context.engine().query(snapshot -> load(snapshot.catalog()));
    long[] reported = {0};
    Vector3 best =
        OptimalLocation.find(
            sites.stream().map(type -> type.stream().map(Site::vector).toList()).toList(),
            weights,
            (shareDone, work) -> {
              if (work > maxWork) {
                throw new StoreException.Refused(
                    "the search has passed its limit of work; use fewer types, or narrow them to"
                        + " fewer objects or one area");
              }
              long step = Math.round(shareDone * STEPS);
              if (step > reported[0]) {
                // A job that has been cancelled stops at its next count.
                context.engine().environment().meter().count(0, 0);
                context.progress().advance(step - reported[0]);
                reported[0] = step;
              }
            });
    return describe(best, sites);
  }

  /** The sites of each type, in name order. */
  private List<List<Site>> load(Catalog catalog) throws IOException {
    catalog.requireBucket(bucket);
    String key = Place.keyFor(by);
    List<List<Site>> all = new ArrayList<>();
    int[] count = {0};
    for (String type : types) {
      List<Site> sites = new ArrayList<>();
      new Search(bucket, "", null, type)
          .run(
              catalog,
              "",
              Integer.MAX_VALUE,
              object -> {
                Place place = Place.of(object, key).orElse(null);
                if (place != null) {
                  if (++count[0] > MAX_POINTS) {
                    throw new StoreException.Refused(
                        "the types have more than "
                            + MAX_POINTS
                            + " objects together; narrow them");
                  }
                  sites.add(new Site(place.name(), place.point(), Vector3.of(place.point())));
                }
              });
      if (sites.isEmpty()) {
        throw new StoreException.Invalid(
            "no object matches \"" + type + "\" and has a point as its " + key);
      }
      all.add(sites);
    }
    return all;
  }

  private Location describe(Vector3 best, List<List<Site>> sites) {
    Coordinates point = best.toCoordinates();
    List<Chosen> chosen = new ArrayList<>();
    double cost = 0;
    for (int type = 0; type < sites.size(); type++) {
      Site site =
          Collections.min(
              sites.get(type),
              Comparator.comparingDouble(each -> Distances.round(best.metersTo(each.vector))));
      double meters = best.metersTo(site.vector);
      point = site.vector.equals(best) ? site.point : point;
      cost += weights.get(type) * meters;
      chosen.add(
          new Chosen(
              site.name,
              site.point.latitude(),
              site.point.longitude(),
              Distances.round(meters),
              types.get(type),
              weights.get(type)));
    }
    return new Location(point.latitude(), point.longitude(), cost, chosen);
  }
}
