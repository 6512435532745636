package io.coreraid.spatial.internal.roads;

import io.coreraid.spatial.internal.geo.Vector3;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.stream.IntStream;

/**
 * The straight pieces of a road network. The arrays are never changed.
 *
 * @param coordinates x, y and z of each vertex, as a unit vector
 * @param ends the two vertices of each segment
 */
@SuppressWarnings("ArrayRecordComponent") // Millions of numbers, which are never compared.
record Segments(double[] coordinates, int[] ends) {
  /** A piece of the network is an island if it is shorter than this and a tenth of the longest. */
  private static final double ISLAND_METERS = 5000;

  private static final int INDEX_BITS = 21;

  int count() {
    return ends.length / 2;
  }

  int vertices() {
    return coordinates.length / 3;
  }

  Vector3 vertex(int index) {
    return new Vector3(
        coordinates[3 * index], coordinates[3 * index + 1], coordinates[3 * index + 2]);
  }

  Vector3 from(int segment) {
    return vertex(ends[2 * segment]);
  }

  Vector3 to(int segment) {
    return vertex(ends[2 * segment + 1]);
  }

  /**
   * Drops the islands, such as a platform or a yard that the map joins to nothing, and sorts the
   * other segments so that neighbours in the array are neighbours on the ground.
   */
  Segments cleaned() {
    int[] parents = IntStream.range(0, vertices()).toArray();
    for (int segment = 0; segment < count(); segment++) {
      parents[root(parents, ends[2 * segment])] = root(parents, ends[2 * segment + 1]);
    }
    double[] lengths = new double[vertices()];
    for (int segment = 0; segment < count(); segment++) {
      lengths[root(parents, ends[2 * segment])] += from(segment).metersTo(to(segment));
    }
    double least = Math.min(ISLAND_METERS, Arrays.stream(lengths).max().orElse(0) / 10);
    long mask = (1L << INDEX_BITS) - 1;
    return new Segments(
        coordinates,
        IntStream.range(0, count())
            .filter(segment -> lengths[root(parents, ends[2 * segment])] >= least)
            .mapToLong(segment -> (from(segment).toCoordinates().zOrder() & ~mask) | segment)
            .sorted()
            .mapToInt(key -> (int) (key & mask))
            .flatMap(segment -> IntStream.of(ends[2 * segment], ends[2 * segment + 1]))
            .toArray());
  }

  byte[] toBytes() {
    ByteBuffer out =
        ByteBuffer.allocate(Integer.BYTES * (1 + ends.length) + Double.BYTES * coordinates.length);
    out.putInt(coordinates.length);
    Arrays.stream(coordinates).forEach(out::putDouble);
    out.asIntBuffer().put(ends);
    return out.array();
  }

  static Segments read(ByteBuffer in) {
    double[] coordinates = new double[in.getInt()];
    Arrays.setAll(coordinates, index -> in.getDouble());
    int[] ends = new int[in.remaining() / Integer.BYTES];
    in.asIntBuffer().get(ends);
    return new Segments(coordinates, ends);
  }

  /** Finds a vertex's set in a union-find forest, and halves the path to it. */
  private static int root(int[] parents, int vertex) {
    int at = vertex;
    while (parents[at] != at) {
      parents[at] = parents[parents[at]];
      at = parents[at];
    }
    return at;
  }
}
