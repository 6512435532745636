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
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class StreamPieceTest {
  private static final Settings USUAL = new Settings(1, new Shape(9, 6, 3), 4 << 20, 0);
  private static final long FAR = 1L << 40;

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

  private final List<StreamPiece> held = new ArrayList<>();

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

  @ParameterizedTest
  @CsvSource({"10000, 549755814", "10000, 268435455", "5120, 1073741824"})
  @Tag("slow")
  void soDoesTheLargestMultipartUpload(int parts, long bytes) throws IOException {
    long spans = 0;
    LowMemory low = new LowMemory(0);
    try (low;
        StreamPiece piece = new StreamPiece(USUAL)) {
      for (int part = 1; part <= parts; part++) {
        for (long done = 0; done < bytes; spans += USUAL.shape().t()) {
          piece.fill(ENDLESS, StreamPiece.offsetOfPart(part, bytes) + done);
          done += piece.size();
          piece.close();
        }
      }
    }
    assertThat(spans).isBetween(100_000L, (long) Limits.MAX_SPANS);
  }

  @Test
  void longPiecesTakeTurnsAtTheOverdraftAndShortOnesDoNotWait() throws Exception {
    LowMemory low = new LowMemory(0);
    try (low;
        StreamPiece near = new StreamPiece(USUAL);
        StreamPiece far = new StreamPiece(USUAL)) {
      spendTheOverdraft();
      FutureTask<Boolean> filling = waitingToFill(far);
      near.fill(ENDLESS, 0);
      assertThat(near.size()).isEqualTo(1 << 20);
      assertThat(filling).isNotDone();

      held.forEach(StreamPiece::close);
      filling.get();
      assertThat(far.size()).isEqualTo(USUAL.groupBytes());
    }
  }

  @Test
  @Timeout(60)
  void aWaitingPieceTakesWhatTheBudgetGetsBack() throws Exception {
    LowMemory low = new LowMemory(0);
    try (low;
        StreamPiece far = new StreamPiece(USUAL, Duration.ofHours(1))) {
      spendTheOverdraft();
      FutureTask<Boolean> filling = waitingToFill(far);
      Buffers.unreserve(Buffers.budget());
      try {
        filling.get();
        assertThat(far.size()).isEqualTo(USUAL.groupBytes());
      } finally {
        Buffers.reserve(Buffers.budget());
        held.forEach(StreamPiece::close);
      }
    }
  }

  @Test
  void aStreamThatWaitedInVainDoesNotWaitAgainForAGroupsLength() throws IOException {
    LowMemory low = new LowMemory(0);
    try (low;
        StreamPiece first = new StreamPiece(USUAL, Duration.ZERO)) {
      spendTheOverdraft();
      first.fill(ENDLESS, FAR);
      assertThat(first.size()).isEqualTo(1 << 20);
      held.forEach(StreamPiece::close);

      try (StreamPiece next = first.next();
          StreamPiece later = first.next()) {
        next.fill(ENDLESS, FAR + first.size());
        later.fill(ENDLESS, FAR + USUAL.groupBytes());
        assertThat(next.size()).isEqualTo(1 << 20);
        assertThat(later.size()).isEqualTo(USUAL.groupBytes());
      }
    }
  }

  private void spendTheOverdraft() throws IOException {
    while (held.size() < Buffers.budget() / 2 / USUAL.groupBytes()) {
      held.add(new StreamPiece(USUAL));
      held.get(held.size() - 1).fill(ENDLESS, FAR);
    }
  }

  private static FutureTask<Boolean> waitingToFill(StreamPiece piece) {
    FutureTask<Boolean> filling = new FutureTask<>(() -> piece.fill(ENDLESS, FAR));
    Thread waiter = new Thread(filling);
    waiter.start();
    await().until(() -> waiter.getState() == Thread.State.TIMED_WAITING);
    return filling;
  }
}
