package io.coreraid.blocks.internal.extent;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.codec.internal.plan.Range;
import io.coreraid.testing.Noise;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.zip.CRC32C;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ChecksumsTest {
  @ParameterizedTest
  @ValueSource(ints = {1, 4095, 4096, 4097, 8192, 100_001, 1 << 20})
  void aBlocksChecksumFollowsFromItsChunks(int length) {
    byte[] bytes = new byte[length];
    new Random(length).nextBytes(bytes);
    int[] table = new int[Checksums.chunks(length)];
    Checksums.fillTable(table, new Range(0, length), ByteBuffer.wrap(bytes));
    CRC32C whole = new CRC32C();
    whole.update(bytes);
    assertThat(Checksums.ofBlock(table, length)).isEqualTo((int) whole.getValue());
  }

  @Test
  void aBlocksChecksumFollowsFromTheChunksThatChange() {
    byte[] before = Noise.bytes(1, 9 * 4096 + 77);
    for (Range range :
        List.of(new Range(0, 4096), new Range(8192, 20_480), new Range(32_768, before.length))) {
      byte[] after = before.clone();
      System.arraycopy(Noise.bytes(2, range.length()), 0, after, range.start(), range.length());
      int[] differences = new int[Checksums.chunks(range.length())];
      Arrays.setAll(
          differences,
          i -> {
            int at = range.start() + 4096 * i;
            int length = Math.min(4096, range.end() - at);
            return Checksums.of(before, at, length) ^ Checksums.of(after, at, length);
          });
      assertThat(
              Checksums.of(before, 0, before.length)
                  ^ Checksums.changeOfBlock(differences, range, before.length))
          .isEqualTo(Checksums.of(after, 0, after.length));
    }
  }
}
