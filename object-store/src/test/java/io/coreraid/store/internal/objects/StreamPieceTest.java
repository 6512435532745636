package io.coreraid.store.internal.objects;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.coreraid.blocks.internal.io.Buffers;
import io.coreraid.blocks.internal.io.BulkInput;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.Settings;
import io.coreraid.testing.LowMemory;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class StreamPieceTest {
  /** Never ends, and leaves the buffers as they are. */
  private static final BulkInput ENDLESS =
      new BulkInput() {
        @Override
        public ByteBuffer lend(int max) {
          return ByteBuffer.allocate(max);
        }

        @Override
        public int fill(ByteBuffer into) {
          return into.limit();
        }
      };

  @ParameterizedTest
  @CsvSource({"9, 6, 3, 4", "14, 12, 5, 64"})
  @Tag("slow")
  void theLargestObjectStaysWithinItsSpansWithNoMemoryToSpare(int n, int k, int t, int blockMib)
      throws IOException {
    Settings settings = new Settings(1, new Shape(n, k, t), blockMib << 20, 0);
    long spans = 0;
    LowMemory low = new LowMemory(0);
    try (low) {
      for (long offset = 0; offset < Limits.maxObjectBytes(settings); ) {
        try (StreamPiece piece = new StreamPiece(settings)) {
          assertThat(piece.fill(ENDLESS, offset)).isTrue();
          offset += piece.size();
          spans += t;
        }
      }
    }
    assertThat(spans).isBetween(100_000L, (long) Limits.MAX_SPANS);
  }

  @Test
  void longPiecesTakeTurnsAtTheOverdraftAndShortOnesDoNotWait() throws Exception {
    Settings settings = new Settings(1, new Shape(9, 6, 3), 4 << 20, 0);
    List<StreamPiece> held = new ArrayList<>();
    LowMemory low = new LowMemory(0);
    try (low;
        StreamPiece near = new StreamPiece(settings);
        StreamPiece far = new StreamPiece(settings)) {
      while (held.size() < Buffers.budget() / 2 / settings.groupBytes()) {
        held.add(new StreamPiece(settings));
        held.get(held.size() - 1).fill(ENDLESS, 1L << 40);
      }
      FutureTask<Boolean> filling = new FutureTask<>(() -> far.fill(ENDLESS, 1L << 40));
      Thread waiter = new Thread(filling);
      waiter.start();
      await().until(() -> waiter.getState() == Thread.State.TIMED_WAITING);
      near.fill(ENDLESS, 0);
      assertThat(near.size()).isEqualTo(1 << 20);
      assertThat(filling).isNotDone();

      held.forEach(StreamPiece::close);
      filling.get();
      assertThat(far.size()).isEqualTo(settings.groupBytes());
    }
  }
}
