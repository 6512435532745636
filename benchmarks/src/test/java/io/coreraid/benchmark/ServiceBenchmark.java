package io.coreraid.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.NodeFiles;
import io.coreraid.testing.Caller;
import io.coreraid.testing.Launcher;
import io.coreraid.testing.Noise;
import io.coreraid.testing.ServiceProcess;
import io.coreraid.testing.Trees;
import java.io.IOException;
import java.io.OutputStream;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.Callable;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import software.amazon.awssdk.services.s3.S3Client;

/** The real service in a 512 MiB heap, beside plain files on the same disk. */
class ServiceBenchmark {
  private static final int MIB = 1 << 20;
  private static final int CLIENTS = 32;
  private static final Duration ROUND = Duration.ofSeconds(15);

  @TempDir Path directory;
  private final ExecutorService threads = Executors.newCachedThreadPool();
  private ServiceProcess service;
  private Caller caller;

  private interface Request {
    void run(int index) throws Exception;
  }

  private record Speed(int count, double perSecond, double p99Millis) {}

  @BeforeEach
  void start() throws Exception {
    service =
        ServiceProcess.start(
            new Launcher(
                directory, Map.of("CORERAID_OPTS", "-Xmx512m -XX:+ExitOnOutOfMemoryError")));
    caller = service.caller();
    caller.send("PUT /bench", new byte[0]).ok();
  }

  @AfterEach
  void stop() throws IOException {
    System.out.println(
        "service "
            + Files.readAllLines(Path.of("/proc/" + service.process().pid() + "/status")).stream()
                .filter(line -> line.startsWith("VmHWM"))
                .toList());
    threads.shutdownNow();
    service.close();
    assertThat(Files.readString(service.log())).doesNotContain("error", "failed", "blocked");
  }

  private static double seconds(Callable<?> work) throws Exception {
    long start = System.nanoTime();
    work.call();
    return (System.nanoTime() - start) / 1e9;
  }

  private double secondsOf(String... command) throws Exception {
    return seconds(
        () ->
            assertThat(new ProcessBuilder(command).directory(directory.toFile()).start().waitFor())
                .isZero());
  }

  @Test
  void fourGibibytesUpAndDown() throws Exception {
    Path file = directory.resolve("file");
    Path copy = directory.resolve("copy");
    try (OutputStream out = Files.newOutputStream(file)) {
      for (int i = 0; i < 4096; i++) {
        out.write(Noise.bytes(i, MIB));
      }
    }
    secondsOf("sync", "file");
    double plain = secondsOf("dd", "if=file", "of=copy", "bs=1M", "conv=fsync");
    Files.delete(copy);
    try (S3Client s3 =
        caller.sdk().overrideConfiguration(c -> c.retryStrategy(r -> r.maxAttempts(1))).build()) {
      double up = seconds(() -> s3.putObject(r -> r.bucket("bench").key("file"), file));
      double down = seconds(() -> s3.getObject(r -> r.bucket("bench").key("file"), copy));
      assertThat(Files.mismatch(file, copy)).isEqualTo(-1);
      System.out.printf(
          "4 GiB: synced copy %.1f s; upload %.1f s (%.2f times); download %.1f s (%.2f times)%n",
          plain, up, up / plain, down, down / plain);
    }
  }

  @Test
  void sixtyFourSlowClientsOfEachKind() throws Exception {
    byte[] bytes = Noise.bytes(1, 32 * MIB);
    caller.send("PUT /bench/large", bytes).ok();
    caller.send("PUT /bench/small", new byte[4096]).ok();
    Request small = index -> assertThat(caller.get("/bench/small").ok().bytes()).hasSize(4096);
    measure(1, small);
    Speed alone = measure(1, small);
    for (boolean uploads : new boolean[] {false, true}) {
      List<Future<?>> slow = new ArrayList<>();
      Caller.Wire request =
          uploads
              ? caller.sign("PUT /bench/large", bytes)
              : caller.sign("GET /bench/large", new byte[0]);
      for (int client = 0; client < 64; client++) {
        slow.add(threads.submit(() -> trickle(request, bytes)));
      }
      Speed beside = measure(1, small);
      assertThat(slow).noneMatch(Future::isDone);
      for (Future<?> client : slow) {
        client.get();
      }
      System.out.printf(
          "beside 64 slow %s: a 4 KiB get has p99 %.1f ms, and alone %.1f ms%n",
          uploads ? "uploads" : "downloads", beside.p99Millis, alone.p99Millis);
    }
  }

  /** Moves the content at 1 MiB/s. */
  private static boolean trickle(Caller.Wire request, byte[] content) throws Exception {
    boolean upload = request.body().length > 0;
    int piece = 64 << 10;
    try (Socket socket = request.begin(0)) {
      String head = upload ? null : Caller.readHead(socket);
      for (int at = 0; at < content.length; at += piece) {
        if (upload) {
          socket.getOutputStream().write(content, at, piece);
        } else {
          assertThat(
                  Arrays.equals(
                      socket.getInputStream().readNBytes(piece), 0, piece, content, at, at + piece))
              .isTrue();
        }
        Thread.sleep(62);
      }
      assertThat(upload ? Caller.readHead(socket) : head).startsWith("HTTP/1.1 200");
    }
    return true;
  }

  @ParameterizedTest
  @ValueSource(ints = {4096, MIB})
  void requestsASecond(int size) throws Exception {
    byte[] bytes = Noise.bytes(1, size);
    Path plain = Files.createDirectory(directory.resolve("plain"));
    Speed files =
        measure(
            CLIENTS,
            index -> NodeFiles.publish(new DirectoryNode(plain), "" + index % 2000, bytes));
    Trees.delete(plain);
    Request put = index -> caller.send("PUT /bench/" + index, bytes).ok();
    int warm = measure(CLIENTS, index -> caller.send("PUT /bench/warm" + index, bytes).ok()).count;
    Speed puts = measure(CLIENTS, put);
    Request get =
        index ->
            assertThat(
                    Arrays.equals(caller.get("/bench/" + index % puts.count).ok().bytes(), bytes))
                .isTrue();
    measure(CLIENTS, get);
    Speed gets = measure(CLIENTS, get);
    Speed empty = measure(CLIENTS, index -> caller.get("/_coreraid/v1/live").ok());
    assertThat(caller.status().get("objects").getAsInt()).isEqualTo(warm + puts.count);
    System.out.printf(
        "%d bytes: put %.0f/s, p99 %.0f ms (%.2f of synced files, %.0f/s); get %.0f/s, p99 %.0f ms"
            + " (%.2f of liveness, %.0f/s)%n",
        size,
        puts.perSecond,
        puts.p99Millis,
        puts.perSecond / files.perSecond,
        files.perSecond,
        gets.perSecond,
        gets.p99Millis,
        gets.perSecond / empty.perSecond,
        empty.perSecond);
  }

  /** Each client sends its next request as soon as it has an answer. */
  private Speed measure(int clients, Request request) throws Exception {
    AtomicInteger next = new AtomicInteger();
    Queue<Long> times = new ConcurrentLinkedQueue<>();
    long start = System.nanoTime();
    Callable<Boolean> client =
        () -> {
          for (long began = System.nanoTime();
              began - start < ROUND.toNanos();
              began = System.nanoTime()) {
            request.run(next.getAndIncrement());
            times.add(System.nanoTime() - began);
          }
          return true;
        };
    for (Future<Boolean> each : threads.invokeAll(Collections.nCopies(clients, client))) {
      each.get();
    }
    double seconds = (System.nanoTime() - start) / 1e9;
    return new Speed(
        times.size(),
        times.size() / seconds,
        times.stream().sorted().skip(times.size() * 99L / 100).findFirst().orElseThrow() / 1e6);
  }
}
