package io.coreraid.update.internal;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class ChangeFinderTest {
  @Test
  void reportsEveryDifferenceAndLittleElse() throws IOException {
    Random random = new Random(1);
    for (int round = 0; round < 100; round++) {
      byte[] old = new byte[random.nextInt(700_000)];
      random.nextBytes(old);
      int growth = random.nextInt(2) * random.nextInt(9000);
      byte[] edited = Arrays.copyOf(old, old.length + growth);
      int edits = random.nextInt(20);
      random.ints(edits, 0, edited.length).forEach(at -> edited[at]++);
      byte[] patched = Arrays.copyOf(old, edited.length);
      List<Long> lengths = new ArrayList<>();
      ChangeFinder finder =
          new ChangeFinder(
              Content.of(edited),
              (offset, length) -> {
                System.arraycopy(edited, (int) offset, patched, (int) offset, (int) length);
                lengths.add(length);
              });
      int cut = random.nextInt(old.length);
      finder.write(old, 0, cut);
      finder.write(old, cut, old.length - cut);
      finder.finish();
      assertThat(Arrays.mismatch(patched, edited)).isEqualTo(-1);
      assertThat(lengths.stream().mapToLong(length -> length).sum())
          .isLessThanOrEqualTo(growth + 4096L * edits);
    }
  }
}
