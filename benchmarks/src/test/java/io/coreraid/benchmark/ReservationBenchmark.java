package io.coreraid.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.bookings.Booking;
import io.coreraid.store.internal.bookings.BookingChanges;
import io.coreraid.store.internal.bookings.Capacity;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.testing.Caller;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Served;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * One client beside a greedy one and a repair, in real time, on nodes that move 192 MB/s in all.
 */
class ReservationBenchmark {
  private static final int MB = 1_000_000;
  private static final int OBJECT_BYTES = 72 << 20;
  private static final int GREEDY_CONNECTIONS = 8;
  private static final long ROUND_NANOS = 10_000_000_000L;

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private final byte[] content = Noise.bytes(1, OBJECT_BYTES);
  private final ExecutorService threads = Executors.newCachedThreadPool();

  /** Downloads over one connection at a time until the deadline, and checks every byte. */
  private double download(Caller caller, long deadline, String... headers) throws Exception {
    byte[] buffer = new byte[256 << 10];
    long bytes = 0;
    while (System.nanoTime() < deadline) {
      try (Socket socket = caller.sign("GET /default/0", new byte[0], headers).beginWide()) {
        assertThat(Caller.readHead(socket)).startsWith("HTTP/1.1 200");
        for (int at = 0;
            at < OBJECT_BYTES && System.nanoTime() < deadline;
            at += buffer.length, bytes += buffer.length) {
          socket.getInputStream().readNBytes(buffer, 0, buffer.length);
          assertThat(Arrays.equals(buffer, 0, buffer.length, content, at, at + buffer.length))
              .isTrue();
        }
      }
    }
    return bytes * 1e9 / ROUND_NANOS / MB;
  }

  private double round(Served served, String label, String... headers) throws Exception {
    String[] metrics = {
      "node_read_bytes_total{by=\"jobs\"}", "node_written_bytes_total{by=\"jobs\"}"
    };
    double before = served.caller.metric(metrics[0]) + served.caller.metric(metrics[1]);
    long deadline = System.nanoTime() + ROUND_NANOS;
    List<Future<Double>> greedy =
        IntStream.range(0, GREEDY_CONNECTIONS)
            .mapToObj(i -> threads.submit(() -> download(served.caller, deadline)))
            .toList();
    double own = download(served.caller, deadline, headers);
    double repair =
        (served.caller.metric(metrics[0]) + served.caller.metric(metrics[1]) - before)
            * 1e9
            / ROUND_NANOS
            / MB;
    double others = 0;
    for (Future<Double> connection : greedy) {
      others += connection.get();
    }
    System.out.printf(
        "%-12s the client %.1f MB/s, the greedy one %.1f, the repair %.1f%n",
        label, own, others, repair);
    assertThat(repair).as("the repair is still running").isGreaterThan(5);
    return own;
  }

  @Test
  void aBookingHoldsBesideAGreedyClientAndARepair() throws Exception {
    SlowLink link = new SlowLink();
    Rig rig =
        new Rig(directory.resolve("store"), link.environment())
            .init(new Shape(9, 6, 3), 4 << 20, 9);
    for (int i = 0; i < 30; i++) {
      rig.put("" + i, content);
    }
    // The object that is read stays whole, so that a byte of it costs one on the nodes.
    for (GroupEntry entry : rig.groups().subList(1, 30)) {
      for (NodeFile file : entry.files()) {
        if (file.node() == 0) {
          Files.delete(rig.path(0).resolve(file.path()));
        }
      }
    }
    new BookingChanges(rig.context()).setCapacity(new Capacity(192L * MB, 192L * MB));
    String ticket =
        new BookingChanges(rig.context())
            .add(Booking.Kind.READ, 120 * MB, null, null, null, 3600L)
            .ticket();
    link.limitTo(192 * MB);
    try (Served served = new Served(rig, "tidy-interval = 1h")) {
      round(served, "warming up:");
      round(served, "no booking:");
      for (int i = 0; i < 3; i++) {
        assertThat(round(served, "booked:", "x-coreraid-ticket", ticket))
            .isGreaterThanOrEqualTo(0.95 * 120);
      }
    } finally {
      threads.shutdownNow();
    }
  }
}
