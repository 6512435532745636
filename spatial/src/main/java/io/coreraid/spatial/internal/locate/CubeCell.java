package io.coreraid.spatial.internal.locate;

import io.coreraid.spatial.internal.geo.Vector3;
import java.util.List;
import java.util.stream.IntStream;

/**
 * A square on a face of the cube around the sphere, seen from the centre. Its sides are great
 * circles, so it is the convex hull of its corners.
 *
 * @param middle the square's middle
 * @param across from the middle to one side
 * @param up from the middle to the next side
 */
record CubeCell(Vector3 middle, Vector3 across, Vector3 up) {
  static List<CubeCell> faces() {
    List<Vector3> axes = List.of(new Vector3(1, 0, 0), new Vector3(0, 1, 0), new Vector3(0, 0, 1));
    return IntStream.range(0, 6)
        .mapToObj(
            face ->
                new CubeCell(
                    axes.get(face % 3).times(face < 3 ? 1 : -1),
                    axes.get((face + 1) % 3),
                    axes.get((face + 2) % 3)))
        .toList();
  }

  List<CubeCell> quarters() {
    return corners(0.5).stream()
        .map(point -> new CubeCell(point, across.times(0.5), up.times(0.5)))
        .toList();
  }

  Vector3 center() {
    return middle.unit();
  }

  /** The greatest angle from the centre to a place in the cell. */
  double radius() {

    return Math.max(
        Math.max(middle.angleTo(corner(1, 1)), middle.angleTo(corner(-1, -1))),
        Math.max(middle.angleTo(corner(1, -1)), middle.angleTo(corner(-1, 1))));
  }

  /** Whether every place in the cell is nearer to {@code site} than to {@code rival}. */
  boolean isAllNearer(Vector3 site, Vector3 rival) {
    Vector3 difference = site.minus(rival);
    // The margin covers the rounding of the sites to unit length.
    return middle.dot(difference) - Math.abs(across.dot(difference)) - Math.abs(up.dot(difference))
        > 2e-15;
  }

  private List<Vector3> corners(double scale) {
    return List.of(
        corner(-scale, -scale), corner(-scale, scale), corner(scale, -scale), corner(scale, scale));
  }

  private Vector3 corner(double x, double y) {
    return middle.plus(across.times(x)).plus(up.times(y));
  }
}
