package io.coreraid.store.internal.objects;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.setup.Init;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.BitSet;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The bytes that are counted where the I/O happens. */
class CostTest {
  private static final int BLOCK = 64 << 10;
  private static final Shape SHAPE = new Shape(9, 6, 3);

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  @ParameterizedTest
  @CsvSource({"9,6,3", "14,12,5"})
  void oneLostBlockIsRepairedByReadingTBlocks(int n, int k, int t) throws IOException {
    Shape shape = new Shape(n, k, t);
    Rig rig = Rig.real(directory, shape, BLOCK, n);
    rig.put("a", Noise.bytes(1, t * k * BLOCK));
    for (Cell cell : shape.cells()) {
      rig.lose(0, cell.row(), cell.column());
      assertThat(rig.repair().byXor()).isEqualTo(1);
      assertThat(rig.lastIo.bytesRead()).isEqualTo((long) t * BLOCK);
      assertThat(rig.lastIo.bytesWritten()).isEqualTo(BLOCK);
    }
    Invariants.assertSound(rig);
  }

  @ParameterizedTest
  @CsvSource({"9,6,3", "14,12,5"})
  void wholeBlocksAreUpdatedWithinTheBoundAndTheEstimates(int n, int k, int t) throws IOException {
    int m = n - k;
    Rig rig = Rig.real(directory, new Shape(n, k, t), BLOCK, n);
    rig.put("a", Noise.bytes(1, t * k * BLOCK));
    for (int u = 1; u <= k; u++) {
      for (Strategy strategy : List.of(Strategy.AUTO, Strategy.DELTA, Strategy.REENCODE)) {
        Update.Result result = rig.update("a", k * BLOCK, Noise.bytes(u, u * BLOCK), strategy);
        assertThat(rig.lastIo.bytesRead()).isEqualTo(result.estimates().get(strategy));
        assertThat(rig.lastIo.bytesWritten()).isEqualTo(2L * (u + m) * BLOCK);
        assertThat(result.estimates().get(Strategy.AUTO))
            .isLessThanOrEqualTo(
                (long) Math.min(2 * u + 2 * m, k + u + Math.min(m, k - u)) * BLOCK);
      }
    }
    Invariants.assertSound(rig);
  }

  @Test
  void fourKibOfALargeObjectMoveAtMost128Kib() throws IOException {
    int block = Init.DEFAULT_BLOCK_BYTES;
    Rig rig = Rig.real(directory, SHAPE, block, 9);
    rig.put("a", Noise.bytes(1, 80 << 20));
    for (long offset :
        new long[] {
          0, 1_000_001, block - 100, 6L * block - 1, 18L * block - 2000, (80 << 20) - 9
        }) {
      Update.Result result = rig.update("a", offset, Noise.bytes(offset, 4096), Strategy.AUTO);
      assertThat(result.strategy()).isEqualTo(Strategy.DELTA);
      assertThat(rig.lastIo.bytesRead()).isBetween(1L, 128L << 10);
      assertThat(rig.lastIo.bytesWritten()).isBetween(4096L, 128L << 10);
    }
  }

  @Test
  void foldingBoundsPatchesAndSparesTheBase() throws IOException {
    Rig rig = Rig.real(directory, SHAPE, 1 << 20, 9);
    byte[] bytes = Noise.bytes(1, 18 << 20);
    rig.put("a", bytes);
    Rig.Stored base = rig.stored(0, 0, 0);
    long bytesRead = 0;
    long bytesWritten = 0;
    for (int i = 0; i < 60; i++) {
      bytes[i * 8192]++;
      rig.update("a", i * 8192, new byte[] {bytes[i * 8192]}, Strategy.AUTO);
      bytesRead += rig.lastIo.bytesRead();
      bytesWritten += rig.lastIo.bytesWritten();
      assertThat(rig.groups().get(0).group().blocks().values())
          .allMatch(block -> block.extents().size() <= 8 + 1);
    }
    assertThat(rig.stored(0, 0, 0)).isEqualTo(base);
    assertThat(Math.max(bytesRead, bytesWritten) / 60)
        .as("mean, folds included")
        .isLessThanOrEqualTo(128 << 10);
    Invariants.assertHolds(rig, Map.of("a", bytes));
    assertThat(rig.compact().blocksFolded()).isEqualTo(8);
    assertThat(rig.status().storedBytes()).isEqualTo(36 << 20);
    Invariants.assertSound(rig);
  }

  @Test
  void matchingAFileWritesOnlyWhatDiffers() throws IOException {
    Rig rig = Rig.real(directory, SHAPE, BLOCK, 9);
    byte[] bytes = Noise.bytes(1, 54 * BLOCK);
    rig.put("a", bytes);
    rig.match("a", bytes, Strategy.AUTO);
    assertThat(rig.lastIo.bytesWritten()).isZero();
    bytes[5]++;
    bytes[40 * BLOCK]++;
    assertThat(rig.match("a", bytes, Strategy.AUTO).bytesChanged()).isEqualTo(2);
    assertThat(rig.lastIo.bytesWritten()).isEqualTo(2 * 8 * 4096);
  }

  @Test
  void readsExactlyWithAnyFourOfNineNodesGone() throws IOException {
    Rig rig = Rig.real(directory, SHAPE, 8192, 9);
    Map<String, byte[]> objects =
        Map.of(
            "groups",
            Noise.bytes(1, 250_000),
            "row",
            Noise.bytes(2, 6 * 8192),
            "tiny",
            Noise.bytes(3, 10));
    rig.putAll(objects);
    assertThat(rig.status().nodeFailuresTolerated()).isEqualTo(4);
    int[] fours = IntStream.range(0, 1 << 9).filter(mask -> Integer.bitCount(mask) == 4).toArray();
    assertThat(fours).hasSize(126);
    for (int mask : fours) {
      int[] gone = BitSet.valueOf(new long[] {mask}).stream().toArray();
      for (int node : gone) {
        Files.move(rig.path(node), directory.resolve("away" + node));
      }
      Invariants.assertHolds(rig, objects);
      for (int node : gone) {
        Files.move(directory.resolve("away" + node), rig.path(node));
      }
    }
  }
}
