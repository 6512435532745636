package io.coreraid.spatial.internal.geo;

import io.coreraid.store.internal.catalog.Coordinates;

/**
 * A vector from the earth's centre. A unit vector is a place, and has no special cases at the poles
 * or the antimeridian.
 */
public record Vector3(double x, double y, double z) {
  public static final Vector3 ZERO = new Vector3(0, 0, 0);

  public static Vector3 of(Coordinates point) {
    return ofDegrees(point.latitude(), point.longitude());
  }

  public static Vector3 ofDegrees(double latitude, double longitude) {
    double north = Math.toRadians(latitude);
    double east = Math.toRadians(longitude);
    double ring = Math.cos(north);
    return new Vector3(ring * Math.cos(east), ring * Math.sin(east), Math.sin(north));
  }

  public Coordinates toCoordinates() {
    return new Coordinates(
        Math.toDegrees(Math.atan2(z, Math.hypot(x, y))), Math.toDegrees(Math.atan2(y, x)));
  }

  public Vector3 plus(Vector3 other) {
    return new Vector3(x + other.x, y + other.y, z + other.z);
  }

  public Vector3 minus(Vector3 other) {
    return new Vector3(x - other.x, y - other.y, z - other.z);
  }

  public Vector3 times(double factor) {
    return new Vector3(x * factor, y * factor, z * factor);
  }

  public double dot(Vector3 other) {
    return x * other.x + y * other.y + z * other.z;
  }

  public Vector3 cross(Vector3 other) {
    return new Vector3(
        y * other.z - z * other.y, z * other.x - x * other.z, x * other.y - y * other.x);
  }

  public double length() {
    return Math.sqrt(dot(this));
  }

  public Vector3 unit() {
    return times(1 / length());
  }

  /** The square of the straight distance, which orders places as the great circle's does. */
  public double chordSquared(Vector3 other) {
    Vector3 chord = minus(other);
    return chord.dot(chord);
  }

  /** In radians, and accurate at every size, which the arc cosine is not. */
  public double angleTo(Vector3 other) {
    return Math.atan2(cross(other).length(), dot(other));
  }

  public double metersTo(Vector3 other) {
    return angleTo(other) * Distances.EARTH_RADIUS;
  }

  /** The direction of another place, in this place's tangent plane. It is not of unit length. */
  public Vector3 toward(Vector3 other) {
    // Subtracting first keeps the digits that tell close places apart.
    Vector3 chord = other.minus(this);
    return chord.minus(times(dot(chord)));
  }

  /** The place at the end of a step in the tangent plane, whose length is an angle. */
  public Vector3 movedBy(Vector3 step) {
    double angle = step.length();
    return angle == 0
        ? this
        : times(Math.cos(angle)).plus(step.times(Math.sin(angle) / angle)).unit();
  }

  /** The place nearest to this one on the shorter arc between two others. */
  public Vector3 nearestOnArc(Vector3 from, Vector3 to) {
    Vector3 forward = from.toward(to);
    if (forward.dot(minus(from)) > 0 && to.toward(from).dot(minus(to)) > 0) {
      Vector3 normal = from.cross(forward).unit();
      return minus(normal.times(dot(normal))).unit();
    }
    return chordSquared(from) <= chordSquared(to) ? from : to;
  }
}
