package io.coreraid.spatial.internal.locate;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import io.coreraid.error.StoreException;
import io.coreraid.spatial.Places;
import io.coreraid.spatial.internal.geo.Vector3;
import io.coreraid.store.Point;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.testing.Atlas;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Rig;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class LocateTest {
  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private static double cost(Point place, List<List<Point>> types, List<Double> weights) {
    double cost = 0;
    for (int type = 0; type < types.size(); type++) {
      cost +=
          weights.get(type)
              * types.get(type).stream()
                  .mapToDouble(site -> Atlas.meters(place, site))
                  .min()
                  .orElseThrow();
    }
    return cost;
  }

  private static Vector3 vector(Point point) {
    return Vector3.ofDegrees(point.latitude(), point.longitude());
  }

  private static Point point(Vector3 vector) {
    return new Point(vector.toCoordinates().latitude(), vector.toCoordinates().longitude());
  }

  private static Point find(List<List<Point>> types, List<Double> weights) throws IOException {
    return point(
        OptimalLocation.find(
            types.stream().map(type -> type.stream().map(LocateTest::vector).toList()).toList(),
            weights,
            (share, work) -> assertThat(work).isLessThan(4_000_000_000L)));
  }

  /** Tries every combination, by a pattern search from each of its sites that uses no gradient. */
  private static double bruteForce(
      List<List<Point>> types, List<Double> weights, List<Vector3> chosen) {
    if (chosen.size() < types.size()) {
      return types.get(chosen.size()).stream()
          .mapToDouble(
              site ->
                  bruteForce(
                      types,
                      weights,
                      Stream.concat(chosen.stream(), Stream.of(vector(site))).toList()))
          .min()
          .orElseThrow();
    }
    FermatWeber group = new FermatWeber(chosen, weights);
    Random random = new Random(0);
    Vector3 best = Collections.min(chosen, Comparator.comparingDouble(group::costAt));
    double least = group.costAt(best);
    for (double step = least / Collections.min(weights); step > 1e-11; step *= 0.95) {
      for (int trial = 0; trial < 4; trial++) {
        Vector3 tried =
            best.plus(
                    new Vector3(random.nextGaussian(), random.nextGaussian(), random.nextGaussian())
                        .times(step))
                .unit();
        if (group.costAt(tried) < least) {
          best = tried;
          least = group.costAt(tried);
        }
      }
    }
    return least * Atlas.RADIUS;
  }

  @Test
  void noCombinationBeatsTheAnswer() throws IOException {
    for (int seed = 0; seed < 240; seed++) {
      Random random = new Random(seed);
      int region = seed;
      int count = 1 + random.nextInt(5);
      List<List<Point>> types =
          Stream.generate(
                  () ->
                      Stream.generate(() -> Atlas.random(random, region))
                          .limit(1 + random.nextInt(count > 3 ? 3 : 6))
                          .toList())
              .limit(count)
              .toList();
      List<Double> weights =
          types.stream().map(type -> region % 12 < 6 ? 1 : 0.5 + random.nextInt(6)).toList();
      double least = bruteForce(types, weights, List.of());

      assertThat(cost(find(types, weights), types, weights))
          .as("seed %d", seed)
          .isLessThanOrEqualTo(
              least * (1 + 1e-6) + 0.001 * weights.stream().mapToDouble(weight -> weight).sum())
          .isGreaterThan(least * 0.99 - 0.01);
    }
  }

  @Test
  void tiesOverALineARingOrTheWholeEarthEnd() throws IOException {
    List<Point> ring =
        IntStream.range(0, 360).mapToObj(degrees -> new Point(89.99, degrees - 180)).toList();
    for (List<List<Point>> types :
        List.of(
            List.of(List.of(new Point(90, 0)), ring),
            List.of(List.of(new Point(60, 25)), List.of(new Point(-41, 174))),
            List.of(List.of(new Point(10, 20)), List.of(new Point(-10, -160))))) {
      assertThat(cost(find(types, List.of(1.0, 1.0)), types, List.of(1.0, 1.0)))
          .isCloseTo(Atlas.meters(types.get(0).get(0), types.get(1).get(0)), within(0.01));
    }
  }

  @Test
  void theIterationDoesNotStickAtASite() {
    List<Vector3> sites =
        Stream.of(
                Atlas.plane(0, 0),
                Atlas.plane(3, 0),
                Atlas.plane(-1, 1),
                Atlas.plane(-1, -1),
                Atlas.plane(-1, 0))
            .map(LocateTest::vector)
            .toList();
    FermatWeber.Solution solution =
        new FermatWeber(sites, Collections.nCopies(5, 1.0)).solve(Double.MAX_VALUE);

    assertThat(solution.cost() * Atlas.RADIUS).isCloseTo(6.732051, within(1e-6));
    assertThat(solution.bound() * Atlas.RADIUS).isCloseTo(6.732051, within(1e-5));
    assertThat(Atlas.meters(point(solution.place()), Atlas.plane(-0.42265, 0))).isLessThan(1e-5);
  }

  private Rig workedExample() throws IOException {
    Rig rig = Atlas.create(directory);
    int[] xy = {0, 0, 10, 10, 4, 0, 10, 16, 0, 3, 11, 10};
    Atlas.add(
        rig,
        IntStream.range(0, 6)
            .mapToObj(
                at ->
                    new Atlas.Spot(
                        "p" + at, Atlas.plane(xy[2 * at], xy[2 * at + 1]), "" + at / 2, ""))
            .toList());
    return rig;
  }

  @ParameterizedTest
  @CsvSource({"1, 0.69579, 0.75118, 6.766433, p0 p2 p4", "3, 11, 10, 7.082763, p1 p3 p5"})
  void theWorkedExampleHasItsAnswers(double weight, double x, double y, double cost, String names)
      throws IOException {
    Places.Location best =
        Atlas.open(workedExample())
            .locate(
                List.of(
                    new Places.Type("kind = 0", 1),
                    new Places.Type("kind = 1", 1),
                    new Places.Type("kind = 2", weight)));

    assertThat(best.cost()).isCloseTo(cost, within(1e-6));
    assertThat(Atlas.meters(best.point(), Atlas.plane(x, y))).isLessThan(1e-5);
    assertThat(best.objects()).extracting(Places.Match::name).containsExactly(names.split(" "));
  }

  @Test
  void itReportsProgressAndRefusesWithAdvice() throws IOException {
    Rig rig = workedExample();
    long[] steps = new long[2];
    Progress progress =
        new Progress() {
          @Override
          public void expect(long count) {
            steps[0] += count;
          }

          @Override
          public void advance(long count) {
            steps[1] += count;
          }
        };
    LocateQuery query =
        new LocateQuery(Rig.BUCKET, List.of("kind = 0", "kind = 1"), List.of(1.0, 1.0), null);
    query.run(new OperationContext(rig.engine, false, progress));

    assertThat(steps[1]).isPositive().isEqualTo(steps[0]);
    assertThatThrownBy(() -> query.run(rig.context(), 100))
        .isInstanceOf(StoreException.Refused.class)
        .hasMessageContaining("fewer types");
    assertThatThrownBy(() -> Atlas.open(rig).locate(List.of(new Places.Type("kind = 9", 1))))
        .hasMessageContaining("no object matches \"kind = 9\"");
    assertThatThrownBy(() -> Atlas.open(rig).locate(List.of(new Places.Type("kind = 0", 0))))
        .hasMessageContaining("positive");
  }
}
