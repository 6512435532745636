package io.coreraid.store;

import io.coreraid.store.internal.catalog.Coordinates;

/**
 * A place on the earth, in degrees north and east: the value of a {@code point} attribute.
 *
 * @param latitude from -90 to 90
 * @param longitude from -180 to 180
 */
public record Point(double latitude, double longitude) {
  /** Throws {@link IllegalArgumentException} if a coordinate is out of its range. */
  public Point {
    if (!(Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180)) {
      throw new IllegalArgumentException(
          "a latitude is from -90 to 90, and a longitude from -180 to 180");
    }
  }

  /** {@code LAT,LON}, as the commands take it. */
  @Override
  public String toString() {
    return new Coordinates(latitude, longitude).toString();
  }
}
