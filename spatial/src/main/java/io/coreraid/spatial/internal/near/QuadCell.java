package io.coreraid.spatial.internal.near;

import io.coreraid.spatial.internal.geo.Vector3;
import io.coreraid.store.internal.catalog.Coordinates;

/**
 * A cell of the quadtree that {@link Coordinates#zOrder} implies.
 *
 * @param first the first position of the curve in it
 */
record QuadCell(int depth, long first, double south, double west) {
  static final QuadCell WORLD = new QuadCell(0, 0, -90, -180);

  boolean canSplit() {
    return depth < Integer.SIZE;
  }

  long last() {
    return canSplit() ? first | (-1L >>> (2 * depth)) : first;
  }

  /** The quarters are numbered from 0 to 3, along the curve. */
  QuadCell quarter(int number) {
    return new QuadCell(
        depth + 1,
        first | ((long) number << (62 - 2 * depth)),
        south + (number >> 1) * height() / 2,
        west + (number & 1) * height());
  }

  /** The distance to the nearest place in the cell. */
  double metersFrom(Coordinates point) {
    double north = south + height();
    double east = west + 2 * height();
    double apart =
        point.longitude() >= west && point.longitude() <= east
            ? 0
            : Math.min(
                Math.abs(Math.IEEEremainder(point.longitude() - west, 360)),
                Math.abs(Math.IEEEremainder(point.longitude() - east, 360)));
    // The nearest place lies on the nearest meridian: at the foot of the perpendicular, or an end.
    Vector3 from = Vector3.ofDegrees(point.latitude(), apart);
    double foot = Math.toDegrees(Math.atan2(from.z(), from.x()));
    return foot >= south && foot <= north
        ? from.metersTo(Vector3.ofDegrees(foot, 0))
        : Math.min(
            from.metersTo(Vector3.ofDegrees(south, 0)), from.metersTo(Vector3.ofDegrees(north, 0)));
  }

  private double height() {
    return Math.scalb(180.0, -depth);
  }
}
