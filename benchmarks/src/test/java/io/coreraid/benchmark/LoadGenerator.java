package io.coreraid.benchmark;

import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/**
 * The load of {@link SmallChangesBenchmark}, for a service that is already running, as under a
 * profiler. It replaces and changes the object {@code disk} in the default bucket.
 *
 * <pre>
 * java -Dseconds=20 -cp benchmarks/target/test-classes io.coreraid.benchmark.LoadGenerator \
 *     http://127.0.0.1:9630 coreraid-store/keys/ID fill read:32 patch:1 patch:32 verify put:32
 * </pre>
 */
public final class LoadGenerator {
  private static final String USAGE =
      """
      usage: LoadGenerator URL KEY_FILE STEP...
      steps: fill, patch:CLIENTS, read:CLIENTS, put:CLIENTS, append:CLIENTS, verify,
               bulkput:CLIENTS, bulkget:CLIENTS
             verify needs an earlier fill, append an earlier put, and bulkget 512 earlier bulkputs
      properties: -Dseconds=20 -DwarmupSeconds=0 -Dmebibytes=1024\
      """;

  private LoadGenerator() {}

  public static void main(String[] args) throws Exception {
    List<String> steps = List.of(args).subList(Math.min(2, args.length), args.length);
    String valid = "fill|verify|(patch|read|put|append|bulkput|bulkget):[1-9][0-9]{0,3}";
    if (steps.isEmpty() || !steps.stream().allMatch(step -> step.matches(valid))) {
      System.err.println(USAGE);
      System.exit(2);
    }
    S3Connection.Endpoint endpoint =
        new S3Connection.Endpoint(URI.create(args[0]), Path.of(args[1]));
    Workloads workloads = new Workloads(endpoint, Integer.getInteger("mebibytes", 1024));
    BulkWorkloads bulk = new BulkWorkloads(endpoint);
    for (String step : steps) {
      switch (step) {
        case "fill" -> workloads.fill();
        case "verify" -> workloads.verify();
        default -> measure(workloads, bulk, step);
      }
    }
  }

  private static void measure(Workloads workloads, BulkWorkloads bulk, String step)
      throws Exception {
    String[] words = step.split(":");
    Load.Workload workload =
        Map.of(
                "patch",
                workloads.patches(),
                "read",
                workloads.reads(),
                "put",
                workloads.puts(),
                "append",
                workloads.appends(),
                "bulkput",
                bulk.puts(),
                "bulkget",
                bulk.gets())
            .get(words[0]);
    int warmupSeconds = Integer.getInteger("warmupSeconds", 0);
    int seconds = Integer.getInteger("seconds", 20);
    Duration before = processorTime();
    Load.Speed speed =
        Load.measure(workload, Integer.parseInt(words[1]), warmupSeconds, seconds, () -> {});
    System.out.printf(
        Locale.ROOT,
        "%s: %.0f/s (first quarter %.0f, last %.0f); median %.2f ms, p99 %.2f, max %.1f; the"
            + " generator used %.2f cores%n",
        step,
        speed.rate(),
        speed.firstQuarterRate(),
        speed.lastQuarterRate(),
        speed.medianMillis(),
        speed.p99Millis(),
        speed.maxMillis(),
        processorTime().minus(before).toMillis() / 1e3 / (warmupSeconds + seconds));
  }

  private static Duration processorTime() {
    return ProcessHandle.current().info().totalCpuDuration().orElseThrow();
  }
}
