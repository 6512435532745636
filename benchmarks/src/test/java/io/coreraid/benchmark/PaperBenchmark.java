package io.coreraid.benchmark;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.update.internal.Content;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.Map;
import java.util.OptionalDouble;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * The paper's Table I and Figures 3 and 4: whole updates of u blocks of one row, with the nodes and
 * the new data behind one link of 12 MB/s. Within a row, the row is alone in its group and its XOR
 * row is not behind the link, which leaves just the Reed-Solomon parity to pay for.
 */
class PaperBenchmark {
  private static final int BLOCK = 256 << 10;
  private static final double LINK_RATE = 12e6;
  private static final int ROUNDS = 3;
  private static final List<Strategy> STRATEGIES =
      List.of(Strategy.REENCODE, Strategy.DELTA, Strategy.AUTO);

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private final Table points =
      new Table("Experiment", "u", "Strategy", "Blocks read", "Written", "Seconds");
  private final Table summary =
      new Table(
          "Experiment",
          "u = 1: `reencode`, s",
          "`delta`, s",
          "Crossover, u",
          "`auto` over the better: worst",
          "best",
          "Copied to empty containers, for each byte written");
  private final Chart time = new Chart("seconds", STRATEGIES);
  private final Chart traffic = new Chart("MB read", STRATEGIES);

  private record Experiment(Shape shape, boolean matrix) {
    /** The formulas of docs/code.md, and u for fetching the new data. */
    int blocksRead(Strategy strategy, int u) {
      int k = shape.k();
      int m = shape.m();
      int afresh = matrix ? k + (u + m) * (shape.t() - 1) : k;
      int byDiff = matrix ? 3 * u + 2 * m : 2 * u + m;
      int mixed = matrix ? k + 2 * u + Math.min(m, k - u) : afresh;
      return switch (strategy) {
        case REENCODE -> afresh;
        case DELTA -> byDiff;
        default -> Math.min(mixed, Math.min(afresh, byDiff));
      };
    }

    int blocksWritten(int u) {
      return (matrix ? 2 : 1) * (u + shape.m());
    }

    @Override
    public String toString() {
      return matrix
          ? "matrix, CORE(%d,%d,%d)".formatted(shape.n(), shape.k(), shape.t())
          : "row, RS(%d,%d)".formatted(shape.n(), shape.k());
    }
  }

  /** A store behind a link, and what its one object should hold. */
  private record Site(Experiment experiment, SlowLink link, Rig rig, byte[] expected) {
    static Site of(Experiment experiment, Path root) throws IOException {
      Shape shape = experiment.shape;
      SlowLink link = new SlowLink(cell -> experiment.matrix || cell.row() == 0);
      Rig rig = new Rig(root.resolve("store"), link.environment()).init(shape, BLOCK, shape.n());
      byte[] bytes = Noise.bytes(0, (experiment.matrix ? shape.t() : 1) * shape.k() * BLOCK);
      rig.put("a", bytes);
      return new Site(experiment, link, rig, bytes);
    }

    /** The seconds that an update takes, and the bytes that it reads. */
    double[] update(Strategy strategy, int u, double rate) throws IOException {
      byte[] fresh = Noise.bytes(Arrays.hashCode(expected), u * BLOCK);
      System.arraycopy(fresh, 0, expected, 0, fresh.length);
      link.takeRead();
      link.takeWritten();
      link.limitTo(rate);
      long start = System.nanoTime();
      rig.change(
          transaction ->
              new Update(transaction, Rig.BUCKET, "a", strategy, Progress.NONE)
                  .write(0, link.fetching(Content.of(fresh))));
      double seconds = (System.nanoTime() - start) / 1e9;
      link.limitTo(Double.POSITIVE_INFINITY);
      long read = link.takeRead();
      // The link also carries each extent's table of checksums.
      assertThat(read)
          .as("%s, %s, u = %d", experiment, strategy, u)
          .isCloseTo((long) experiment.blocksRead(strategy, u) * BLOCK, withinPercentage(0.5));
      assertThat(link.takeWritten())
          .isCloseTo((long) experiment.blocksWritten(u) * BLOCK, withinPercentage(0.5));
      Invariants.assertHolds(rig, Map.of("a", expected));
      Invariants.assertSound(rig);
      return new double[] {seconds, read};
    }
  }

  @Test
  void updatesOverASlowLink() throws IOException {
    double worst = 0;
    for (boolean matrix : new boolean[] {false, true}) {
      for (Shape shape : List.of(new Shape(9, 6, 3), new Shape(14, 12, 5))) {
        worst =
            Math.max(
                worst,
                measure(
                    Site.of(
                        new Experiment(shape, matrix),
                        Files.createTempDirectory(directory, "site"))));
      }
    }
    points.write("paper-points");
    summary.write("paper");
    time.write("update-time");
    traffic.write("update-bytes");
    assertThat(worst).as("auto over the better of the other two").isLessThanOrEqualTo(1.05);
  }

  private double measure(Site context) throws IOException {
    Experiment experiment = context.experiment;
    int k = experiment.shape.k();
    double[][][] rounds = new double[STRATEGIES.size()][k][ROUNDS];
    double[][] megabytes = new double[STRATEGIES.size()][k];
    // The first round is at full speed, to warm the JVM.
    for (int round = -1; round < ROUNDS; round++) {
      for (int u = 1; u <= k; u++) {
        for (int s = 0; s < STRATEGIES.size(); s++) {
          double[] cost =
              context.update(
                  STRATEGIES.get(s), u, round < 0 ? Double.POSITIVE_INFINITY : LINK_RATE);
          rounds[s][u - 1][Math.max(round, 0)] = cost[0];
          megabytes[s][u - 1] = cost[1] / 1e6;
        }
      }
    }
    double[][] seconds =
        Stream.of(rounds)
            .map(line -> Stream.of(line).mapToDouble(Table::median).toArray())
            .toArray(double[][]::new);
    DoubleSummaryStatistics auto = new DoubleSummaryStatistics();
    for (int u = 1; u <= k; u++) {
      for (int s = 0; s < STRATEGIES.size(); s++) {
        points.add(
            experiment,
            u,
            STRATEGIES.get(s),
            megabytes[s][u - 1] * 1e6 / BLOCK,
            experiment.blocksWritten(u),
            Table.spread(rounds[s][u - 1]));
      }
      auto.accept(seconds[2][u - 1] / Math.min(seconds[0][u - 1], seconds[1][u - 1]));
    }
    OptionalDouble crossover = Chart.crossover(seconds[0], seconds[1]);
    summary.add(
        experiment,
        Table.spread(rounds[0][0]),
        Table.spread(rounds[1][0]),
        crossover.isPresent() ? crossover.getAsDouble() : "none",
        auto.getMax(),
        auto.getMin(),
        context.link.reclaimedShare());
    time.add(experiment.toString(), seconds);
    traffic.add(experiment.toString(), megabytes);
    return auto.getMax();
  }
}
