package io.coreraid.service.internal.throttle;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.store.internal.bookings.Capacity;
import java.util.stream.DoubleStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** On a simulated clock, with nodes that move 192 MB/s. */
class FairQueueTest {
  private static final int MB = 1_000_000;
  private static final int PIECE = 256 << 10;
  private static final Capacity NODES = new Capacity(192 * MB, 192 * MB);

  private long nanos;
  private final FairQueue fairQueue = new FairQueue(20 * MB, () -> nanos);

  /** It asks for the next piece once it has the last, and at most at its own rate. */
  private final class Client {
    final FairQueue.Flow flow;
    final int wanted;
    final int booked;
    double place;
    long bytes;

    Client(FairQueue.Flow flow, int wanted, int booked) {
      this.flow = flow;
      this.wanted = wanted;
      this.booked = booked;
    }

    void work() {
      while (bytes < wanted * (nanos / 1000) && fairQueue.secondsUntil(flow, place) <= 0) {
        if (booked > 0) {
          fairQueue.book(flow, booked / 192.0, NODES);
        }
        place = fairQueue.enqueue(flow, PIECE, 0);
        bytes += PIECE;
      }
    }
  }

  private double[] megabytesPerSecond(Client... clients) {
    for (; nanos < 60_000_000_000L; nanos += 1_000_000) {
      Stream.of(clients).forEach(Client::work);
    }
    return Stream.of(clients).mapToDouble(client -> client.bytes / 60.0 / MB).toArray();
  }

  @Test
  void eachBookingHoldsAgainstGreedyClientsAndRepairWhichAreNotStarved() {
    double[] got =
        megabytesPerSecond(
            new Client(new FairQueue.Flow(), 999, 120),
            new Client(new FairQueue.Flow(), 999, 20),
            new Client(fairQueue.clients, 999, 0),
            new Client(fairQueue.jobs, 999, 0));
    assertThat(got[0]).isGreaterThanOrEqualTo(120);
    assertThat(got[1]).isGreaterThanOrEqualTo(20);
    assertThat(Math.min(got[2], got[3])).isGreaterThan(17);
    assertThat(DoubleStream.of(got).sum()).isBetween(0.95 * 191, 0.95 * 194);
  }

  @Test
  void whatABookingLeavesUnusedIsLentAndItMayBorrowToo() {
    double[] got =
        megabytesPerSecond(
            new Client(new FairQueue.Flow(), 30, 120), new Client(new FairQueue.Flow(), 999, 20));
    assertThat(got[0]).isBetween(29.9, 30.1);
    assertThat(got[1]).isBetween(0.95 * 192 - 31, 0.95 * 192 - 28);
  }

  @Test
  void nobodyIsHeldBackOnceTheBookedClientHasGone() {
    megabytesPerSecond(new Client(new FairQueue.Flow(), 30, 120));
    assertThat(fairQueue.isRationing()).isTrue();
    nanos += 3_000_000_000L;
    assertThat(
            fairQueue.secondsUntil(
                fairQueue.clients, fairQueue.enqueue(fairQueue.clients, 999 * MB, 0)))
        .isNotPositive();
    assertThat(fairQueue.isRationing()).isFalse();
  }
}
