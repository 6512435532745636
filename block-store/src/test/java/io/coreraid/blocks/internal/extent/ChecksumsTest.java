package io.coreraid.blocks.internal.extent;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.codec.internal.plan.Range;
import java.util.Random;
import java.util.zip.CRC32C;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ChecksumsTest {
  @ParameterizedTest
  @ValueSource(ints = {1, 4095, 4096, 4097, 8192, 100_001, 1 << 20})
  void aBlocksChecksumFollowsFromItsChunks(int length) {
    byte[] bytes = new byte[length];
    new Random(length).nextBytes(bytes);
    int[] table = new int[Checksums.chunks(length)];
    Checksums.fillTable(table, new Range(0, length), bytes);
    CRC32C whole = new CRC32C();
    whole.update(bytes);
    assertThat(Checksums.ofBlock(table, length)).isEqualTo((int) whole.getValue());
  }
}
