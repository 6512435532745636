package io.coreraid.spatial.internal.roads;

import io.coreraid.spatial.internal.geo.Vector3;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;

/** An undirected road network, whose segments are arcs of great circles. Thread-safe. */
public final class RoadGraph {
  /** A place that is farther than this from every road is not on the map. */
  public static final double MAX_GAP_METERS = 2000;

  /** A vertex, and the distance to it along one segment. */
  public record Link(int vertex, double meters) {}

  /** A point on a segment, with the way to each of the segment's ends. */
  public record Position(int segment, Vector3 point, List<Link> ends) {}

  private final Segments segments;
  private final SegmentTree tree;

  /** The neighbours of vertex v are from {@code firstNeighbor[v]} up to those of the next. */
  private final int[] firstNeighbor;

  private final int[] neighbors;

  RoadGraph(Segments segments) {
    this.segments = segments;
    tree = new SegmentTree(segments);
    int[] ends = segments.ends();
    firstNeighbor = new int[segments.vertices() + 1];
    neighbors = new int[ends.length];
    for (int vertex : ends) {
      firstNeighbor[vertex]++;
    }
    for (int vertex = 1; vertex < firstNeighbor.length; vertex++) {
      firstNeighbor[vertex] += firstNeighbor[vertex - 1];
    }
    for (int end = 0; end < ends.length; end++) {
      neighbors[--firstNeighbor[ends[end]]] = ends[end ^ 1];
    }
  }

  public int vertices() {
    return segments.vertices();
  }

  public List<Link> linksOf(int vertex) {
    Vector3 point = segments.vertex(vertex);
    return linksFrom(point, neighbors, firstNeighbor[vertex], firstNeighbor[vertex + 1]);
  }

  /** The nearest point of any road; empty if none is within {@link #MAX_GAP_METERS}. */
  public Optional<Position> snap(Vector3 place) {
    OptionalInt nearest = tree.nearest(place, MAX_GAP_METERS);
    if (nearest.isEmpty()) {
      return Optional.empty();
    }
    int segment = nearest.getAsInt();
    Vector3 point = place.nearestOnArc(segments.from(segment), segments.to(segment));
    return Optional.of(
        new Position(
            segment, point, linksFrom(point, segments.ends(), 2 * segment, 2 * segment + 2)));
  }

  private List<Link> linksFrom(Vector3 point, int[] vertices, int from, int to) {
    return Arrays.stream(vertices, from, to)
        .mapToObj(vertex -> new Link(vertex, point.metersTo(segments.vertex(vertex))))
        .toList();
  }
}
