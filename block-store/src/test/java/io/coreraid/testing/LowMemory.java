package io.coreraid.testing;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.blocks.internal.io.Buffers;

/**
 * Reserves the budget for buffers but for some bytes, and checks on closing that those were given
 * back.
 */
public final class LowMemory implements AutoCloseable {
  private final long leftBytes;
  private long reserved;

  public LowMemory(long leftBytes) {
    this.leftBytes = leftBytes;
    for (long step = 1L << 32; step > 0; step /= 2) {
      reserved += Buffers.tryReserve(step, leftBytes) ? step : 0;
    }
  }

  @Override
  public void close() {
    boolean givenBack = Buffers.tryReserve(0, leftBytes);
    Buffers.unreserve(reserved);
    assertThat(givenBack).as("every reservation has ended").isTrue();
  }
}
