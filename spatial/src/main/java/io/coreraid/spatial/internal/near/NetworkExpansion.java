package io.coreraid.spatial.internal.near;

import io.coreraid.spatial.internal.geo.Distances;
import io.coreraid.spatial.internal.geo.Vector3;
import io.coreraid.spatial.internal.roads.RoadGraph;
import io.coreraid.spatial.internal.source.Place;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.PriorityQueue;
import java.util.Set;

/**
 * Places by distance along roads: Dijkstra's algorithm, with places queued like vertices. Places
 * that no road leads to are left out.
 *
 * <p>No road is shorter than the great circle. So a place needs to be snapped only once the
 * frontier has come within its straight distance, less the gap that snapping can close.
 */
final class NetworkExpansion implements PlaceStream {
  private record Arrival(int vertex, double meters) {}

  /** A place that lies so far along a segment from a vertex. */
  private record Beyond(Place place, double meters) {}

  private final RoadGraph roads;
  private final RoadGraph.Position start;
  private final PlaceStream straight;
  private final PriorityQueue<Arrival> frontier =
      new PriorityQueue<>(Comparator.comparingDouble(Arrival::meters));
  private final PriorityQueue<Hit> reached = new PriorityQueue<>(Hit.ORDER);
  private final Map<Integer, List<Beyond>> waiting = new HashMap<>();
  private final Set<String> given = new HashSet<>();
  private final double[] settled;

  /** No place on the segments that have been entered is farther than this. */
  private double reach;

  /** {@code straight} gives the places by their great-circle distance from the start. */
  NetworkExpansion(RoadGraph roads, RoadGraph.Position start, PlaceStream straight) {
    this.roads = roads;
    this.start = start;
    this.straight = straight;
    settled = new double[roads.vertices()];
    Arrays.fill(settled, Double.NaN);
    start.ends().forEach(end -> frontier.add(new Arrival(end.vertex(), end.meters())));
  }

  @Override
  public Optional<Hit> next(double maxMeters) throws IOException {
    while (true) {
      Arrival arrival = frontier.peek();
      Hit hit = reached.peek();
      // A vertex goes before a place at the same rounded distance, since it may lead to a tie.
      double toVertex =
          arrival == null ? Double.POSITIVE_INFINITY : arrival.meters - Distances.RESOLUTION;
      double horizon =
          Math.min(
              arrival == null ? reach : toVertex,
              hit == null ? maxMeters : Math.min(maxMeters, hit.meters()));
      Optional<Hit> unsnapped = straight.next(horizon + RoadGraph.MAX_GAP_METERS + 1);
      if (unsnapped.isPresent()) {
        snap(unsnapped.get().place());
      } else if (hit != null && hit.meters() < toVertex && hit.meters() <= maxMeters) {
        reached.remove();
        if (given.add(hit.place().name())) {
          return Optional.of(hit);
        }
      } else if (arrival != null && toVertex <= maxMeters) {
        settle(frontier.remove());
      } else {
        return Optional.empty();
      }
    }
  }

  private void snap(Place place) {
    RoadGraph.Position position = roads.snap(Vector3.of(place.point())).orElse(null);
    if (position == null) {
      return;
    }
    if (position.segment() == start.segment()) {
      offer(place, position.point().metersTo(start.point()));
    }
    for (RoadGraph.Link end : position.ends()) {
      if (Double.isNaN(settled[end.vertex()])) {
        waiting
            .computeIfAbsent(end.vertex(), vertex -> new ArrayList<>())
            .add(new Beyond(place, end.meters()));
      } else {
        offer(place, settled[end.vertex()] + end.meters());
      }
    }
  }

  private void settle(Arrival arrival) {
    if (!Double.isNaN(settled[arrival.vertex])) {
      return;
    }
    settled[arrival.vertex] = arrival.meters;
    Objects.requireNonNullElse(waiting.remove(arrival.vertex), List.<Beyond>of())
        .forEach(beyond -> offer(beyond.place, arrival.meters + beyond.meters));
    for (RoadGraph.Link link : roads.linksOf(arrival.vertex)) {
      reach = Math.max(reach, arrival.meters + link.meters());
      if (Double.isNaN(settled[link.vertex()])) {
        frontier.add(new Arrival(link.vertex(), arrival.meters + link.meters()));
      }
    }
  }

  private void offer(Place place, double meters) {
    reached.add(new Hit(place, Distances.round(meters)));
  }
}
