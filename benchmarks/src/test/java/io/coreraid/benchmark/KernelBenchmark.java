package io.coreraid.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import com.backblaze.erasure.CodingLoop;
import com.backblaze.erasure.Galois;
import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.codec.internal.kernel.RowCode;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.BiFunction;
import java.util.function.IntBinaryOperator;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.hadoop.io.erasurecode.rawcoder.util.RSUtil;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/**
 * Each kernel beside ISA-L, Backblaze and Hadoop. They run in processes of their own that take
 * turns, so that one core is at work and all meet the same noise. {@code -Djdks=HOME,HOME} picks
 * the JDKs, and {@code -Disal=PREFIX} an ISA-L other than the system's.
 */
class KernelBenchmark {
  private static final List<Shape> SHAPES =
      List.of(new Shape(9, 6, 3), new Shape(14, 12, 5), new Shape(14, 10, 5));
  private static final int ROUNDS = 7;
  private static final int ROUND_MILLIS = 40;

  private static final List<Contest> CONTESTS =
      List.of(
          new Contest("gfni", "encode", "xor_gen", 0.7),
          new Contest("gfni", "decode m", "xor_gen", 0.7),
          new Contest("gfni", "encode", "ec_encode_data", 0),
          new Contest("gfni", "rebuild one", "ec_encode_data", 2),
          new Contest("gfni", "diff", "ec_encode_data_update", 0.8),
          new Contest("avx2", "encode", "ec_encode_data_avx2", 1.2),
          new Contest("avx2", "decode m", "ec_encode_data_avx2", 0.9));

  /** The target is for our speed over the peer's; 0 if there is none. */
  private record Contest(String kernel, String work, String peer, double target) {}

  private final List<Process> processes = new ArrayList<>();

  /** A calculation, and the checksum that its outputs must have. */
  private record Job(String operation, Shape shape, byte[][] matrix, int bytes, long checksum) {
    static Job of(String operation, Shape shape, byte[][] matrix, int bytes) {
      int inputs = matrix[0].length;
      byte[][] blocks = KernelWorker.blocks(inputs + matrix.length, bytes);
      for (int j = 0; j < matrix.length; j++) {
        for (int at = 0; at < bytes; at++) {
          int sum = operation.equals("update") ? blocks[inputs + j][at] : 0;
          for (int i = 0; i < inputs; i++) {
            sum ^= Galois.multiply(matrix[j][i], blocks[i][at]);
          }
          blocks[inputs + j][at] = (byte) sum;
        }
      }
      return new Job(
          operation,
          shape,
          matrix,
          bytes,
          KernelWorker.checksum(Arrays.copyOfRange(blocks, inputs, blocks.length)));
    }
  }

  /** A coder in a process, with its job. */
  private record Runner(Process process, String coder, Job job) {
    double nanos(int millis) throws IOException {
      String matrix =
          Stream.of(job.matrix).map(HexFormat.of()::formatHex).collect(Collectors.joining());
      process
          .outputWriter()
          .append(
              "%s %d %d %d %s %s:%d,%d,%d %d\n"
                  .formatted(
                      job.operation,
                      job.matrix[0].length,
                      job.matrix.length,
                      job.bytes,
                      matrix,
                      coder,
                      job.shape.n(),
                      job.shape.k(),
                      job.shape.t(),
                      millis))
          .flush();
      String[] answer = process.inputReader().readLine().split(" ");
      assertThat(Long.parseLong(answer[1]))
          .as("the output of %s for %s", coder, job)
          .isEqualTo(job.checksum);
      return Double.parseDouble(answer[0]);
    }
  }

  /** A JDK's processes, one for each kernel that runs here. */
  private record Jdk(String name, Map<String, Process> kernels) {
    Process withoutVectors() {
      return kernels.get("portable");
    }
  }

  @AfterEach
  void stop() {
    processes.forEach(Process::destroy);
  }

  private Process start(List<String> command) throws IOException {
    processes.add(
        new ProcessBuilder(command).redirectError(ProcessBuilder.Redirect.DISCARD).start());
    return processes.get(processes.size() - 1);
  }

  private Process isal() throws Exception {
    String prefix = System.getProperty("isal", "/usr");
    String program = Files.createDirectories(Table.DIRECTORY).resolve("isal_peer").toString();
    assertThat(
            start(
                    List.of(
                        "cc",
                        "-O2",
                        "src/test/c/isal_peer.c",
                        "-I" + prefix + "/include",
                        "-L" + prefix + "/lib",
                        "-Wl,-rpath," + prefix + "/lib",
                        "-lisal",
                        "-o",
                        program))
                .waitFor())
        .as("compiling the peer, which needs gcc and libisal-dev")
        .isZero();
    return start(List.of(program));
  }

  private List<Jdk> jdks() throws IOException {
    List<Jdk> jdks = new ArrayList<>();
    for (String home : System.getProperty("jdks", System.getProperty("java.home")).split(",")) {
      Map<String, Process> kernels = new LinkedHashMap<>();
      for (String kernel : List.of("gfni", "avx2", "vector", "portable")) {
        Process worker =
            start(
                List.of(
                    home + "/bin/java",
                    "-Djava.library.path=../core-codec/target",
                    "-Dcoreraid.kernel=" + kernel,
                    "--add-modules="
                        + (kernel.equals("portable") ? "java.base" : "jdk.incubator.vector"),
                    "-Xmx512m",
                    "-cp",
                    System.getProperty("java.class.path"),
                    KernelWorker.class.getName()));
        if (worker.inputReader().readLine().contains(kernel)) {
          kernels.put(kernel, worker);
        }
      }
      jdks.add(
          new Jdk(
              Files.readString(Path.of(home, "release"))
                  .replaceFirst("(?s).*JAVA_VERSION=\"(\\d+).*", "$1"),
              kernels));
    }
    return jdks;
  }

  /** The nanoseconds of each runner in each round, after it has stopped getting faster. */
  private static Map<String, double[]> race(Map<String, Runner> runners) throws IOException {
    Map<String, double[]> nanos = new HashMap<>();
    for (Map.Entry<String, Runner> runner : runners.entrySet()) {
      nanos.put(runner.getKey(), new double[ROUNDS]);
      double last = Double.MAX_VALUE;
      for (double now; (now = runner.getValue().nanos(3 * ROUND_MILLIS)) < 0.8 * last; ) {
        last = now;
      }
    }
    for (int round = 0; round < ROUNDS; round++) {
      for (Map.Entry<String, Runner> runner : runners.entrySet()) {
        nanos.get(runner.getKey())[round] = runner.getValue().nanos(ROUND_MILLIS);
      }
    }
    return nanos;
  }

  private static byte[][] matrix(int outputs, int inputs, IntBinaryOperator factor) {
    byte[][] matrix = new byte[outputs][inputs];
    IntStream.range(0, outputs * inputs)
        .forEach(
            at ->
                matrix[at / inputs][at % inputs] =
                    (byte) factor.applyAsInt(at / inputs, at % inputs));
    return matrix;
  }

  private static Job encode(Shape shape, int bytes) {
    return Job.of(
        "encode", shape, matrix(shape.m(), shape.k(), RowCode.of(shape)::coefficient), bytes);
  }

  private static Job decode(Shape shape, int lost, int bytes) {
    var solved = RowCode.of(shape).solve(IntStream.range(0, shape.m()).toArray());
    return Job.of(
        "decode", shape, matrix(lost, shape.k(), (j, i) -> solved.get(j, shape.m() + i)), bytes);
  }

  private static String label(Job job) {
    return "RS(%d,%d), %s"
        .formatted(job.shape.n(), job.shape.k(), Sizes.format(job.bytes).replace(".0", ""));
  }

  private static double gigabytes(Job job, double[] nanos) {
    return job.matrix[0].length * job.bytes / Table.median(nanos);
  }

  @Test
  void besideIsal() throws Exception {
    Process isal = isal();
    Table table =
        new Table(
            "JDK", "Kernel", "Work", "Peer", "Row, block", "Peer, GB/s read", "Ratio", "Target");
    for (Jdk jdk : jdks()) {
      RatioChart chart = new RatioChart(3);
      for (Contest contest : CONTESTS) {
        chart.heading(
            contest.kernel
                + ": "
                + contest.work
                + ", over "
                + contest.peer
                + (contest.target > 0 ? "; target " + contest.target : ""));
        for (Shape shape : jdk.kernels.containsKey(contest.kernel) ? SHAPES : List.<Shape>of()) {
          for (int bytes : new int[] {32 << 10, 1 << 20}) {
            chart.add(
                label(encode(shape, bytes)),
                compare(table, jdk, contest, shape, bytes, isal),
                contest.target);
          }
        }
      }
      chart.write("kernels-" + jdk.name);
    }
    table.write("kernels");
  }

  private static double[] compare(
      Table table, Jdk jdk, Contest contest, Shape shape, int bytes, Process isal)
      throws IOException {
    List<Byte> parity = List.copyOf(RowCode.parityOf(shape, new Cell(0, shape.k() - 1)).values());
    Job ours =
        switch (contest.work) {
          case "encode" -> encode(shape, bytes);
          case "decode m" -> decode(shape, shape.m(), bytes);
          case "diff" ->
              Job.of("update", shape, matrix(parity.size(), 2, (j, i) -> parity.get(j)), bytes);
          default -> Job.of("xor", shape, matrix(1, shape.t(), (j, i) -> 1), bytes);
        };
    // ISA-L is given the difference, which we have yet to make from the old bytes and the new.
    Job theirs =
        switch (contest.peer) {
          case "xor_gen" -> Job.of("xor", shape, matrix(1, shape.k(), (j, i) -> 1), bytes);
          case "ec_encode_data_update" ->
              Job.of("update", shape, matrix(parity.size(), 1, (j, i) -> parity.get(j)), bytes);
          default -> ours.operation.equals("xor") ? decode(shape, 1, bytes) : ours;
        };

    Map<String, double[]> nanos =
        race(
            new TreeMap<>(
                Map.of(
                    "peer",
                    new Runner(isal, contest.peer, theirs),
                    "ours",
                    new Runner(jdk.kernels.get(contest.kernel), "direct", ours))));
    double[] ratios = Table.ratios(nanos.get("peer"), nanos.get("ours"));
    table.add(
        jdk.name,
        contest.kernel,
        contest.work,
        "`" + contest.peer + "`",
        label(ours),
        Math.round(gigabytes(theirs, nanos.get("peer"))),
        Table.spread(ratios) + (Table.median(ratios) < contest.target ? " ✗" : ""),
        contest.target > 0 ? contest.target : "");
    return ratios;
  }

  private static String bestLoop(Process worker, Job job) throws IOException {
    Map<Double, String> loops = new TreeMap<>();
    for (int loop = 0; loop < CodingLoop.ALL_CODING_LOOPS.length; loop++) {
      Runner runner = new Runner(worker, "" + loop, job);
      loops.put(Math.min(runner.nanos(2 * ROUND_MILLIS), runner.nanos(ROUND_MILLIS)), runner.coder);
    }
    return loops.values().iterator().next();
  }

  @Test
  void besideJavaLibraries() throws Exception {
    Table table =
        new Table(
            "JDK",
            "Row, block",
            "Backblaze, GB/s",
            "`portable` over it, encoding",
            "and decoding m",
            "`vector` over it",
            "`portable` over Hadoop's `rs`",
            "over `rs-legacy`");
    for (Jdk jdk : jdks()) {
      for (Shape shape : SHAPES) {

        new Runner(jdk.kernels.get("vector"), "ours", encode(shape, 4096)).nanos(1000);
        for (int bytes : new int[] {32 << 10, 1 << 20}) {
          compare(table, jdk, encode(shape, bytes));
        }
      }
    }
    table.write("java-libraries");
  }

  private static void compare(Table table, Jdk jdk, Job job) throws IOException {
    Shape shape = job.shape;
    Process plain = jdk.withoutVectors();
    String loop = bestLoop(plain, job);
    byte[] cauchy = new byte[shape.n() * shape.k()];
    RSUtil.genCauchyMatrix(cauchy, shape.n(), shape.k());
    Job hadoop =
        Job.of(
            "encode",
            shape,
            matrix(shape.m(), shape.k(), (j, i) -> cauchy[(shape.k() + j) * shape.k() + i]),
            job.bytes);
    Job decode = decode(shape, shape.m(), job.bytes);
    Map<String, Runner> runners = new TreeMap<>();
    runners.put("backblaze", new Runner(plain, loop, job));
    runners.put("portable", new Runner(plain, "ours", job));
    runners.put("its decode", new Runner(plain, loop, decode));
    runners.put("our decode", new Runner(plain, "ours", decode));
    runners.put("vector", new Runner(jdk.kernels.get("vector"), "ours", job));
    runners.put("rs", new Runner(plain, "rs", hadoop));
    runners.put("legacy", new Runner(plain, "rs-legacy", job));
    Map<String, double[]> nanos = race(runners);
    BiFunction<String, String, String> over =
        (peer, own) -> Table.spread(Table.ratios(nanos.get(peer), nanos.get(own)));
    table.add(
        jdk.name,
        label(job),
        gigabytes(job, nanos.get("backblaze")),
        over.apply("backblaze", "portable"),
        over.apply("its decode", "our decode"),
        over.apply("backblaze", "vector"),
        over.apply("rs", "portable"),
        over.apply("legacy", "portable"));
    assertThat(Table.median(Table.ratios(nanos.get("backblaze"), nanos.get("vector"))))
        .isGreaterThan(10);
  }
}
