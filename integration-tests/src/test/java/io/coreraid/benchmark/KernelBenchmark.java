package io.coreraid.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import com.backblaze.erasure.CodingLoop;
import io.coreraid.codec.internal.kernel.Kernels;
import io.coreraid.codec.internal.kernel.RowCode;
import io.coreraid.codec.model.Shape;
import io.coreraid.testing.Rig;
import java.util.Arrays;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Level;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.results.RunResult;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;
import org.openjdk.jmh.runner.options.VerboseMode;

/**
 * Encodes a row on one core, with our kernel and with each of Backblaze's loops on the same matrix.
 */
@State(Scope.Thread)
public class KernelBenchmark {
  private static final int BLOCK_BYTES = 32 << 10;
  private static final int OURS = -1;

  @Param({"9,6", "14,12"})
  public String code;

  /** Ours, or an index into Backblaze's list of loops. */
  @Param({"-1", "0", "1", "2", "3", "4", "5", "6", "7", "8", "9", "10", "11"})
  public int loop;

  private Shape shape;
  private RowCode rowCode;
  private byte[][] matrix;
  private byte[][] data;
  private byte[][] parity;

  private static Shape shapeOf(String code) {
    return new Shape(Integer.parseInt(code.split(",")[0]), Integer.parseInt(code.split(",")[1]), 1);
  }

  @Setup
  public void prepare() {
    shape = shapeOf(code);
    rowCode = RowCode.of(shape);
    data =
        IntStream.range(0, shape.k())
            .mapToObj(seed -> Rig.noise(seed, BLOCK_BYTES))
            .toArray(byte[][]::new);
    parity = new byte[shape.m()][BLOCK_BYTES];
    matrix = new byte[shape.m()][shape.k()];
    for (int i = 0; i < shape.m() * shape.k(); i++) {
      matrix[i / shape.k()][i % shape.k()] = rowCode.coefficient(i / shape.k(), i % shape.k());
    }
  }

  @Benchmark
  public byte[][] encode() {
    if (loop == OURS) {
      rowCode.encode(Kernels.best(), data, parity, 0, BLOCK_BYTES);
    } else {
      CodingLoop.ALL_CODING_LOOPS[loop].codeSomeShards(
          matrix, data, shape.k(), parity, shape.m(), 0, BLOCK_BYTES);
    }
    return parity;
  }

  @TearDown(Level.Trial)
  public void checkParity() {
    byte[][] expected = new byte[shape.m()][BLOCK_BYTES];
    CodingLoop.ALL_CODING_LOOPS[0].codeSomeShards(
        matrix, data, shape.k(), expected, shape.m(), 0, BLOCK_BYTES);
    assertThat(Arrays.deepEquals(parity, expected)).isTrue();
  }

  @Test
  void encodesTenTimesAsFastAsBackblazesBestLoop() throws RunnerException {
    Collection<RunResult> results =
        new Runner(
                new OptionsBuilder()
                    .include(getClass().getName())
                    .forks(1)
                    .threads(1)
                    .warmupIterations(2)
                    .warmupTime(TimeValue.seconds(1))
                    .measurementIterations(5)
                    .measurementTime(TimeValue.milliseconds(500))
                    .shouldFailOnError(true)
                    .verbosity(VerboseMode.SILENT)
                    .build())
            .run();
    for (String shapeName : List.of("9,6", "14,12")) {
      Map<Boolean, Optional<RunResult>> best =
          results.stream()
              .filter(result -> result.getParams().getParam("code").equals(shapeName))
              .collect(
                  Collectors.partitioningBy(
                      result -> loopOf(result) == OURS,
                      Collectors.maxBy(
                          Comparator.comparingDouble(
                              result -> result.getPrimaryResult().getScore()))));
      RunResult ours = best.get(true).orElseThrow();
      RunResult theirs = best.get(false).orElseThrow();
      double ratio = ours.getPrimaryResult().getScore() / theirs.getPrimaryResult().getScore();
      System.out.printf(
          "RS(%s): %s %s, %s %s: %.1f times%n",
          shapeName,
          Kernels.best().name(),
          speed(ours),
          CodingLoop.ALL_CODING_LOOPS[loopOf(theirs)].getClass().getSimpleName(),
          speed(theirs),
          ratio);
      assertThat(ratio).isGreaterThanOrEqualTo(10);
    }
  }

  private static int loopOf(RunResult result) {
    return Integer.parseInt(result.getParams().getParam("loop"));
  }

  private static String speed(RunResult result) {
    double gigabytes = shapeOf(result.getParams().getParam("code")).k() * BLOCK_BYTES / 1e9;
    var scores = result.getPrimaryResult().getStatistics();
    return "%.2f GB/s (%.2f to %.2f)"
        .formatted(
            scores.getMean() * gigabytes, scores.getMin() * gigabytes, scores.getMax() * gigabytes);
  }
}
