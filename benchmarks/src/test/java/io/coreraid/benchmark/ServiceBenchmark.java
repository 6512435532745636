package io.coreraid.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.testing.Caller;
import io.coreraid.testing.Launcher;
import io.coreraid.testing.Noise;
import io.coreraid.testing.ServiceProcess;
import java.io.IOException;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The real service in a 512 MiB heap, with more slow clients than it has buffers for. */
class ServiceBenchmark {
  private static final int MIB = 1 << 20;

  @TempDir Path directory;
  private final ExecutorService threads = Executors.newCachedThreadPool();
  private ServiceProcess service;
  private Caller caller;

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

  @Test
  void sixtyFourSlowClientsOfEachKind() throws Exception {
    byte[] bytes = Noise.bytes(1, 32 * MIB);
    caller.send("PUT /bench/large", bytes).ok();
    caller.send("PUT /bench/small", new byte[4096]).ok();
    S3Connection connection = new S3Connection(ServedStore.endpointOf(service));
    Load.Client small = () -> connection.get("/bench/small", 0, new byte[4096]);
    measure(small);
    double alone = measure(small);
    for (boolean uploads : new boolean[] {false, true}) {
      List<Future<?>> slow = new ArrayList<>();
      Caller.Wire request =
          uploads
              ? caller.sign("PUT /bench/large", bytes)
              : caller.sign("GET /bench/large", new byte[0]);
      for (int client = 0; client < 64; client++) {
        slow.add(threads.submit(() -> trickle(request, bytes)));
      }
      double beside = measure(small);
      assertThat(slow).noneMatch(Future::isDone);
      for (Future<?> client : slow) {
        client.get();
      }
      System.out.printf(
          "beside 64 slow %s: a 4 KiB get has p99 %.1f ms, and alone %.1f ms%n",
          uploads ? "uploads" : "downloads", beside, alone);
    }
    connection.close();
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

  /** The 99th percentile of the milliseconds that one client waits. */
  private static double measure(Load.Client client) throws Exception {
    return Load.measure((index, clients) -> client, 1, 0, 15, () -> {}).p99Millis();
  }
}
