package io.coreraid.benchmark;

import static java.util.concurrent.TimeUnit.MINUTES;
import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import java.io.IOException;
import java.util.List;
import java.util.concurrent.CompletionService;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorCompletionService;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/**
 * Clients that each have a thread, and send their next request when the last is answered. The first
 * failure of any client ends the run, and is thrown.
 */
final class Load implements AutoCloseable {
  /** How long the clients may take to get their last answers. */
  private static final long DRAIN_MINUTES = 5;

  /** One client, which only its own thread uses. */
  interface Client extends AutoCloseable {
    void request() throws IOException;

    @Override
    default void close() throws IOException {}
  }

  /** Makes the clients of a run. */
  interface Workload {
    Client client(int index, int clients) throws Exception;
  }

  /** Told when the measured time begins, each second after that, and when it ends. */
  interface Sampler {
    void sample() throws IOException;
  }

  /** Rates are requests a second. A latency that is not known is NaN. */
  record Speed(
      long requests,
      double rate,
      double firstQuarterRate,
      double lastQuarterRate,
      double medianMillis,
      double p99Millis,
      double maxMillis) {
    /** From the number of answers in each quarter of the time, and the latency of each. */
    static Speed of(int seconds, long[] quarters, LongStream latenciesNanos) {
      long[] sorted = latenciesNanos.sorted().toArray();
      long requests = LongStream.of(quarters).sum();
      if (requests == 0) {
        throw new IllegalStateException("no request was answered in " + seconds + " seconds");
      }
      return new Speed(
          requests,
          (double) requests / seconds,
          4.0 * quarters[0] / seconds,
          4.0 * quarters[3] / seconds,
          sorted[sorted.length / 2] / 1e6,
          sorted[(int) (sorted.length * 99L / 100)] / 1e6,
          sorted[sorted.length - 1] / 1e6);
    }
  }

  private interface Loop {
    void run(int index, Client client) throws IOException;
  }

  private final ExecutorService threads = Executors.newCachedThreadPool(Load::daemon);
  private final CompletionService<Void> ended = new ExecutorCompletionService<>(threads);
  private int running;

  private Load(Workload workload, int clients, Loop loop) {
    for (; running < clients; running++) {
      int index = running;
      ended.submit(
          () -> {
            try (Client client = workload.client(index, clients)) {
              loop.run(index, client);
            }
            return null;
          });
    }
  }

  /** Sends so many requests in all, in equal shares as far as they go. */
  static void send(Workload workload, int clients, int requests) throws Exception {
    Loop loop =
        (index, client) -> {
          for (int next = index; next < requests && !Thread.interrupted(); next += clients) {
            client.request();
          }
        };
    try (Load load = new Load(workload, clients, loop)) {
      load.drain();
    }
  }

  /** Measures the requests that are answered in the seconds that follow a warm-up with no pause. */
  static Speed measure(
      Workload workload, int clients, int warmupSeconds, int seconds, Sampler sampler)
      throws Exception {
    long startNanos = System.nanoTime() + SECONDS.toNanos(warmupSeconds);
    long lengthNanos = SECONDS.toNanos(seconds);
    AtomicLongArray quarters = new AtomicLongArray(4);
    List<LongStream.Builder> latencies =
        Stream.generate(LongStream::builder).limit(clients).toList();
    Loop loop =
        (index, client) -> {
          long now = System.nanoTime() - startNanos;
          while (now < lengthNanos && !Thread.interrupted()) {
            long began = now;
            client.request();
            now = System.nanoTime() - startNanos;
            if (now >= 0) {
              // A request that ends too late is not in the rate, but a stall must show.
              latencies.get(index).add(now - began);
              if (now < lengthNanos) {
                quarters.incrementAndGet((int) (4 * now / lengthNanos));
              }
            }
          }
        };
    try (Load load = new Load(workload, clients, loop)) {
      for (int second = 0; second <= seconds; second++) {
        load.runUntil(startNanos + SECONDS.toNanos(second));
        sampler.sample();
      }
      load.drain();
    }
    return Speed.of(
        seconds,
        IntStream.range(0, 4).mapToLong(quarters::get).toArray(),
        latencies.stream().flatMapToLong(LongStream.Builder::build));
  }

  /** Returns at that time, or sooner if all the clients have ended. */
  private void runUntil(long deadlineNanos) throws InterruptedException, ExecutionException {
    for (; running > 0; running--) {
      Future<Void> client = ended.poll(deadlineNanos - System.nanoTime(), NANOSECONDS);
      if (client == null) {
        return;
      }
      client.get();
    }
  }

  private void drain() throws InterruptedException, ExecutionException, TimeoutException {
    runUntil(System.nanoTime() + MINUTES.toNanos(DRAIN_MINUTES));
    if (running > 0) {
      throw new TimeoutException(running + " clients still wait for an answer");
    }
  }

  private static Thread daemon(Runnable work) {
    Thread thread = new Thread(work, "load");
    thread.setDaemon(true);
    return thread;
  }

  @Override
  public void close() {
    threads.shutdownNow();
  }
}
