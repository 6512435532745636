package io.coreraid.spatial.internal.near;

import io.coreraid.error.StoreException;
import io.coreraid.spatial.internal.geo.Distances;
import io.coreraid.spatial.internal.geo.Vector3;
import io.coreraid.spatial.internal.roads.RoadCache;
import io.coreraid.spatial.internal.roads.RoadGraph;
import io.coreraid.spatial.internal.source.Place;
import io.coreraid.store.internal.attributes.Search;
import io.coreraid.store.internal.catalog.Coordinates;
import io.coreraid.store.internal.catalog.UserAttributes;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.schema.Doc;
import io.coreraid.store.internal.views.Address;
import java.io.IOException;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.PriorityQueue;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A search for the objects near a place. A null leaves a choice to its default.
 *
 * @param by the key of the point attribute
 * @param keywords a list, with commas between
 * @param worth the detour in metres that one matched keyword makes up for
 * @param roads the name of an OpenStreetMap XML object
 */
public record NearQuery(
    String bucket,
    Coordinates origin,
    @Nullable String by,
    @Nullable String prefix,
    @Nullable String where,
    @Nullable Integer limit,
    @Nullable Double withinMeters,
    @Nullable String keywords,
    @Nullable Double worth,
    boolean allKeywords,
    @Nullable String roads) {
  private static final int DEFAULT_LIMIT = 10;
  private static final int MAX_RESULTS = 100_000;
  private static final int MAX_KEYWORDS = 64;
  private static final double DEFAULT_WORTH = 1000;
  private static final double MAX_WORTH = 1e8;

  /** An object in the answer. */
  public record Neighbor(
      String name,
      double latitude,
      double longitude,
      double meters,
      @Doc("How many of the keywords it has") @Nullable Integer matched,
      @Doc("The worth of the matched keywords, less the metres") @Nullable Double score) {}

  /** The objects, best first. */
  public record Neighbors(List<Neighbor> objects) {}

  /** {@code order} is the place's position by distance and name, which breaks ties. */
  private record Ranked(PlaceStream.Hit hit, int matched, double score, long order) {
    static final Comparator<Ranked> WORST_FIRST =
        Comparator.comparingDouble(Ranked::score).thenComparingLong(ranked -> -ranked.order);
  }

  public Neighbors run(Snapshot snapshot) throws IOException {
    Set<String> words = UserAttributes.keywordsIn(Objects.toString(keywords, ""));
    requireSound(words);
    snapshot.catalog().requireBucket(bucket);
    Search search = new Search(bucket, Address.nameIn(Objects.toString(prefix, "")), null, where);
    int count = limit != null ? limit : withinMeters != null ? MAX_RESULTS + 1 : DEFAULT_LIMIT;
    List<Ranked> best =
        rank(
            places(snapshot, words.isEmpty() ? search : search.withKeywords(words, allKeywords)),
            words,
            count);
    if (best.size() > MAX_RESULTS) {
      throw new StoreException.Invalid(
          "more than "
              + MAX_RESULTS
              + " objects are that near; give a shorter distance or a limit");
    }
    return new Neighbors(
        best.stream()
            .map(
                each ->
                    new Neighbor(
                        each.hit.place().name(),
                        each.hit.place().point().latitude(),
                        each.hit.place().point().longitude(),
                        each.hit.meters(),
                        words.isEmpty() ? null : each.matched,
                        words.isEmpty() ? null : each.score))
            .toList());
  }

  private PlaceStream places(Snapshot snapshot, Search search) throws IOException {
    String key = Place.keyFor(by);
    if (roads == null) {
      return new IndexScan(snapshot.catalog(), bucket, key, search, origin);
    }
    RoadGraph graph = RoadCache.graphOf(snapshot, bucket, Address.nameIn(roads));
    RoadGraph.Position start =
        graph
            .snap(Vector3.of(origin))
            .orElseThrow(
                () ->
                    new StoreException.Invalid(
                        "'"
                            + roads
                            + "' has no road within "
                            + Distances.format(RoadGraph.MAX_GAP_METERS)
                            + " of "
                            + origin
                            + "; the latitude comes first"));
    return new NetworkExpansion(
        graph,
        start,
        new IndexScan(snapshot.catalog(), bucket, key, search, start.point().toCoordinates()));
  }

  /** Stops once even a place with every keyword could not beat the worst of those held. */
  private List<Ranked> rank(PlaceStream places, Set<String> words, int count) throws IOException {
    double each = Objects.requireNonNullElse(worth, DEFAULT_WORTH);
    double horizon = Objects.requireNonNullElse(withinMeters, Double.POSITIVE_INFINITY);
    PriorityQueue<Ranked> held = new PriorityQueue<>(Ranked.WORST_FIRST);
    long order = 0;
    for (Optional<PlaceStream.Hit> next = places.next(horizon);
        next.isPresent();
        next = places.next(horizon)) {
      PlaceStream.Hit hit = next.get();
      int matched = (int) words.stream().filter(hit.place().keywords()::contains).count();
      held.add(new Ranked(hit, matched, Distances.round(each * matched - hit.meters()), order++));
      if (held.size() > count) {
        held.remove();
      }
      if (held.size() == count) {
        double worst = held.element().score;
        if (Distances.round(each * words.size() - hit.meters()) <= worst) {
          break;
        }
        horizon = Math.min(horizon, each * words.size() - worst + Distances.RESOLUTION);
      }
    }
    return held.stream().sorted(Ranked.WORST_FIRST.reversed()).toList();
  }

  private void requireSound(Set<String> words) throws StoreException {
    require(
        limit == null || (limit >= 1 && limit <= MAX_RESULTS),
        "a limit is from 1 to " + MAX_RESULTS);
    require(withinMeters == null || withinMeters >= 0, "a distance cannot be negative");
    require(
        worth == null || (worth >= 0 && worth <= MAX_WORTH),
        "a keyword is worth from 0 to " + Distances.format(MAX_WORTH));
    require(
        !words.isEmpty() || (keywords == null && worth == null && !allKeywords),
        "give at least one keyword");
    require(words.size() <= MAX_KEYWORDS, "a query has at most " + MAX_KEYWORDS + " keywords");
    require(
        worth == null || !allKeywords,
        "a keyword's worth has no effect when all keywords must match; give one or the other");
  }

  private static void require(boolean condition, String message) throws StoreException {
    if (!condition) {
      throw new StoreException.Invalid(message);
    }
  }
}
