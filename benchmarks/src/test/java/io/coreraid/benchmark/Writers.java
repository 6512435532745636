package io.coreraid.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.testing.Noise;
import io.coreraid.testing.ServiceProcess;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Queue;
import java.util.UUID;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.locks.LockSupport;

/** Clients that keep putting small objects, and note how long each put takes. */
final class Writers implements AutoCloseable {
  private static final int CLIENTS = 4;
  private static final long PAUSE_NANOS = 20_000_000;

  /**
   * One request. Both times are in seconds, and it {@code began} that long after the clients did.
   */
  record Sample(double began, double took) {}

  private final long startNanos = System.nanoTime();
  private final Queue<Sample> samples = new ConcurrentLinkedQueue<>();
  private final ExecutorService threads = Executors.newCachedThreadPool();
  private final List<Future<?>> clients = new ArrayList<>();
  private volatile boolean stopped;

  /** With {@code readBack}, each request is a put and then a get, and takes the time of both. */
  Writers(ServiceProcess service, boolean readBack) {
    for (int i = 0; i < CLIENTS; i++) {
      String prefix = "/default/written/" + UUID.randomUUID() + "/";
      clients.add(
          threads.submit(
              () -> {
                try (S3Connection connection = new S3Connection(ServedStore.endpointOf(service))) {
                  for (int number = 0; !stopped; number++) {
                    byte[] bytes = Noise.bytes(number, 4096);
                    byte[] read = new byte[bytes.length];
                    double began = now();
                    connection.put(prefix + number, bytes);
                    if (readBack) {
                      connection.get(prefix + number, 0, read);
                      assertThat(Arrays.equals(read, bytes)).isTrue();
                    }
                    samples.add(new Sample(began, now() - began));
                    LockSupport.parkNanos(PAUSE_NANOS);
                  }
                }
                return true;
              }));
    }
  }

  double now() {
    return (System.nanoTime() - startNanos) / 1e9;
  }

  /** The requests that have been answered, and that ran at some time between these two. */
  List<Sample> between(double from, double to) {
    return samples.stream()
        .filter(each -> each.began < to && each.began + each.took >= from)
        .toList();
  }

  /**
   * The number of those requests, and their median, 99th percentile and maximum in milliseconds.
   */
  Object[] row(String name, double from, double to) {
    double[] millis =
        between(from, to).stream().mapToDouble(each -> 1e3 * each.took).sorted().toArray();
    return new Object[] {
      name,
      to - from,
      millis.length,
      Table.median(millis),
      millis[millis.length * 99 / 100],
      millis[millis.length - 1]
    };
  }

  static Table table() {
    return new Table("During", "Seconds", "Requests", "Median ms", "p99", "Maximum");
  }

  /** Waits for the last answers, and throws the failure of any client. */
  @Override
  public void close() throws ExecutionException, InterruptedException {
    stopped = true;
    threads.shutdown();
    for (Future<?> client : clients) {
      client.get();
    }
  }
}
