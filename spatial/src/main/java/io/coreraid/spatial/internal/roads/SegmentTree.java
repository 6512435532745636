package io.coreraid.spatial.internal.roads;

import io.coreraid.spatial.internal.geo.Distances;
import io.coreraid.spatial.internal.geo.Vector3;
import java.util.Arrays;
import java.util.OptionalInt;

/**
 * A packed R-tree that finds the nearest segment. Its boxes are in three dimensions. Node 1 is the
 * root, and node n has the children 2n and 2n + 1. Thread-safe.
 */
final class SegmentTree {
  private static final int LEAF_SEGMENTS = 16;

  /** A segment, with the square of the chord to it. */
  private record Nearest(int segment, double chordSquared) {}

  private final Segments segments;
  private final int leaves;
  private final double[] low;
  private final double[] high;

  SegmentTree(Segments segments) {
    this.segments = segments;
    leaves = 2 * Integer.highestOneBit(Math.max(1, segments.count() / LEAF_SEGMENTS));
    low = new double[6 * leaves];
    high = new double[6 * leaves];
    Arrays.fill(low, Double.POSITIVE_INFINITY);
    Arrays.fill(high, Double.NEGATIVE_INFINITY);
    for (int end = 0; end < segments.ends().length; end++) {
      int leaf = leaves + end / 2 / LEAF_SEGMENTS;
      // An arc bulges from its chord by at most a quarter of the chord's square.
      double bulge = segments.from(end / 2).chordSquared(segments.to(end / 2)) / 4;
      for (int axis = 0; axis < 3; axis++) {
        double value = segments.coordinates()[3 * segments.ends()[end] + axis];
        cover(3 * leaf + axis, value - bulge, value + bulge);
      }
    }
    for (int at = low.length - 1; at >= 6; at--) {
      cover(3 * (at / 6) + at % 3, low[at], high[at]);
    }
  }

  /** The nearest segment, if there is one within a distance. */
  OptionalInt nearest(Vector3 point, double maxMeters) {
    double chord = 2 * Math.sin(maxMeters / Distances.EARTH_RADIUS / 2);
    int segment = search(1, point, new Nearest(-1, chord * chord)).segment;
    return segment < 0 ? OptionalInt.empty() : OptionalInt.of(segment);
  }

  private Nearest search(int node, Vector3 point, Nearest known) {
    if (chordSquared(node, point) > known.chordSquared) {
      return known;
    }
    if (node < leaves) {
      int first =
          chordSquared(2 * node, point) <= chordSquared(2 * node + 1, point)
              ? 2 * node
              : 2 * node + 1;
      return search(first ^ 1, point, search(first, point, known));
    }
    Nearest best = known;
    int start = (node - leaves) * LEAF_SEGMENTS;
    for (int segment = start;
        segment < Math.min(segments.count(), start + LEAF_SEGMENTS);
        segment++) {
      double squared =
          point.chordSquared(point.nearestOnArc(segments.from(segment), segments.to(segment)));
      best = squared < best.chordSquared ? new Nearest(segment, squared) : best;
    }
    return best;
  }

  private double chordSquared(int node, Vector3 point) {
    return gapSquared(3 * node, point.x())
        + gapSquared(3 * node + 1, point.y())
        + gapSquared(3 * node + 2, point.z());
  }

  private double gapSquared(int at, double value) {
    double gap = Math.max(0, Math.max(low[at] - value, value - high[at]));
    return gap * gap;
  }

  private void cover(int at, double from, double to) {
    low[at] = Math.min(low[at], from);
    high[at] = Math.max(high[at], to);
  }
}
