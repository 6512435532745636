package io.coreraid.benchmark;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import io.coreraid.spatial.Places;
import io.coreraid.spatial.internal.geo.Vector3;
import io.coreraid.spatial.internal.locate.FermatWeber;
import io.coreraid.spatial.internal.locate.OptimalLocation;
import io.coreraid.store.Point;
import io.coreraid.testing.Atlas;
import io.coreraid.testing.Rig;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Random;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** {@code near} as the store grows, and {@code locate} beside other ways to the same answer. */
class SpatialBenchmark {
  private static final List<Double> WEIGHTS = List.of(1.0, 1.0, 1.0);
  private static final int ROUNDS = 9;

  @TempDir Path directory;
  private final Random random = new Random(1);

  /** In a square of 500 km, which lies so many sides to the east. */
  private Point somewhere(int shift) {
    return Atlas.plane(
        5e5 * (shift + random.nextDouble()), 5e5 * (shift % 4 + random.nextDouble()));
  }

  private Rig fill(String name, int count) throws IOException {
    Rig rig = Atlas.create(directory.resolve(name));
    for (int first = 0; first < count; first += 2000) {
      Atlas.add(
          rig,
          IntStream.range(first, first + 2000)
              .mapToObj(at -> new Atlas.Spot("p%07d".formatted(at), somewhere(0), "" + at % 3, ""))
              .toList());
    }
    return rig;
  }

  private static double millis(Bench.Work work) throws Exception {
    long start = System.nanoTime();
    work.run();
    return (System.nanoTime() - start) / 1e6;
  }

  @Test
  void theTenNearest() throws Exception {
    List<Places> stores =
        List.of(Atlas.open(fill("small", 100_000)), Atlas.open(fill("large", 1_000_000)));
    double[][] millis = new double[2][1000];
    for (int run = -2000; run < 2000; run++) {
      Places.Near query = stores.get(run & 1).near(somewhere(0));
      millis[run & 1][Math.max(0, run / 2)] = millis(() -> assertThat(query.find()).hasSize(10));
    }
    Stream.of(millis).forEach(Arrays::sort);
    Table table = new Table("The ten nearest", "100,000 points, ms", "1,000,000, ms", "Ratio");
    for (int at : new int[] {500, 990}) {
      table.add(
          "percentile " + at / 10, millis[0][at], millis[1][at], millis[1][at] / millis[0][at]);
    }
    table.write("near");
    assertThat(millis[1][500] / millis[0][500]).isLessThan(2);
  }

  @Test
  void locateThreeTypes() throws Exception {
    List<Places> stores =
        List.of(Atlas.open(fill("small", 6000)), Atlas.open(fill("large", 30_000)));
    List<Places.Type> types =
        IntStream.range(0, 3).mapToObj(kind -> new Places.Type("kind = " + kind, 1)).toList();
    double[][] millis = new double[3][ROUNDS];
    for (int round = -3; round < ROUNDS; round++) {
      for (int store = 0; store < 2; store++) {
        Places places = stores.get(store);
        millis[store][Math.max(0, round)] = millis(() -> places.locate(types));
      }
      List<List<Vector3>> sample = sites(50, 0);
      millis[2][Math.max(0, round)] = millis(() -> inTurn(sample)) * Math.pow(10_000 / 50.0, 3);
    }
    double[] gain = Table.ratios(millis[2], millis[1]);
    double[] growth = Table.ratios(millis[1], millis[0]);
    Table table =
        new Table(
            "2,000 of each, ms",
            "10,000 of each, ms",
            "Ratio",
            "Combinations in turn, ms",
            "Ratio");
    table.add(
        Table.spread(millis[0]),
        Table.spread(millis[1]),
        Table.spread(growth),
        Table.spread(millis[2]),
        Table.spread(gain));
    table.write("locate");
    assertThat(Table.median(gain)).isGreaterThan(100);
    assertThat(Table.median(growth)).isLessThan(10);
  }

  /** The searches alone, without reading the store. */
  @Test
  void overlapBesidePairwisePruning() throws Exception {
    Table table = new Table("Types", "Overlap, ms", "Pairwise, ms", "Ratio");
    for (int shift : new int[] {0, 2}) {
      double[][] millis = new double[2][ROUNDS];
      for (int round = -1; round < ROUNDS; round++) {
        List<List<Vector3>> sites = sites(shift == 0 ? 10_000 : 150, shift);
        double[] costs = new double[2];
        millis[0][Math.max(0, round)] =
            millis(
                () -> {
                  Vector3 best = OptimalLocation.find(sites, WEIGHTS, (share, work) -> {});
                  costs[0] =
                      sites.stream()
                          .mapToDouble(
                              type -> type.stream().mapToDouble(best::angleTo).min().orElseThrow())
                          .sum();
                });
        millis[1][Math.max(0, round)] = millis(() -> costs[1] = pairwise(sites));
        assertThat(costs[0]).isCloseTo(costs[1], within(1e-6 * costs[1] + 1e-9));
      }
      table.add(
          shift == 0 ? "mixed, 10,000 of each" : "apart, 150 of each",
          Table.spread(millis[0]),
          Table.spread(millis[1]),
          Table.spread(Table.ratios(millis[1], millis[0])));
    }
    table.write("locate-methods");
  }

  /** Three types, each sorted from south to north. */
  private List<List<Vector3>> sites(int each, int shift) {
    return IntStream.range(0, 3)
        .mapToObj(
            type ->
                Stream.generate(() -> somewhere(type * shift))
                    .limit(each)
                    .map(point -> Vector3.ofDegrees(point.latitude(), point.longitude()))
                    .sorted(Comparator.comparingDouble(Vector3::z))
                    .toList())
        .toList();
  }

  private static double solve(double best, Vector3... group) {
    return Math.min(best, new FermatWeber(List.of(group), WEIGHTS).solve(best).cost());
  }

  /** Every combination, with the cost-bound iteration. */
  private static double inTurn(List<List<Vector3>> sites) {
    double best = Double.MAX_VALUE;
    for (Vector3 a : sites.get(0)) {
      for (Vector3 b : sites.get(1)) {
        for (Vector3 c : sites.get(2)) {
          best = solve(best, a, b, c);
        }
      }
    }
    return best;
  }

  /** Only the combinations in which no pair alone costs more than the best so far. */
  private static double pairwise(List<List<Vector3>> sites) {
    Vector3 first = sites.get(0).get(0);
    double best =
        solve(
            Double.MAX_VALUE,
            sites.stream()
                .map(type -> Collections.min(type, Comparator.comparingDouble(first::chordSquared)))
                .toArray(Vector3[]::new));
    for (Vector3 a : sites.get(0)) {
      for (Vector3 b : around(a, best, sites.get(1))) {
        for (Vector3 c : around(a, best, sites.get(2))) {
          best = b.chordSquared(c) < best * best ? solve(best, a, b, c) : best;
        }
      }
    }
    return best;
  }

  private static List<Vector3> around(Vector3 center, double radius, List<Vector3> sorted) {
    int[] band =
        DoubleStream.of(center.z() - radius, center.z() + radius)
            .mapToInt(
                z ->
                    Collections.binarySearch(
                        sorted, new Vector3(0, 0, z), Comparator.comparingDouble(Vector3::z)))
            .map(at -> at < 0 ? ~at : at)
            .toArray();
    return sorted.subList(band[0], band[1]).stream()
        .filter(site -> center.chordSquared(site) < radius * radius)
        .toList();
  }
}
