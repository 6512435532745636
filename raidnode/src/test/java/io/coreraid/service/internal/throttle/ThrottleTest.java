package io.coreraid.service.internal.throttle;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.blocks.internal.group.Meter;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** On a clock that moves only when a job sleeps. */
class ThrottleTest {
  private static final int MB = 1_000_000;

  private long nanos;
  private long clientRate;
  private final Throttle throttle = new Throttle(10 * MB, 2 * MB, () -> nanos, this::sleep);

  private void sleep(long time) {
    nanos += time;
    throttle.forClients().count((int) (clientRate * time / 1e9), 0);
  }

  /** Moves 100 MB, three quarters of it read, as a repair by XOR does. */
  private static void repair(Meter meter) {
    for (int i = 0; i < 1000; i++) {
      meter.count(75_000, 0);
      meter.count(0, 25_000);
    }
  }

  @ParameterizedTest
  @CsvSource({"0, 10", "6, 25", "500, 50"})
  void jobsGetWhatClientsLeaveOfTheCapAndAtLeastTheFloor(int clientMegabytes, double seconds) {
    clientRate = (long) clientMegabytes * MB;
    nanos += Duration.ofHours(1).toNanos();
    long start = nanos;
    repair(throttle.forJob(() -> false, () -> {}));
    assertThat((nanos - start) / 1e9).isBetween(seconds * 0.99, seconds * 1.01);
  }

  @Test
  void aJobThatIsInTheWayHurriesAndPaysAfterwards() {
    Meter meter = throttle.forJob(() -> true, () -> {});
    repair(meter);
    assertThat(nanos).isZero();
    meter.rest();
    assertThat(nanos / 1e9).isBetween(9.9, 10.1);
  }
}
