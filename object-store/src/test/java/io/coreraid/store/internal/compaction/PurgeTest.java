package io.coreraid.store.internal.compaction;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.engine.SharedWriter;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Trees;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PurgeTest {
  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private static byte[] secret(int bytes) {
    return "TOP-SECRET ".repeat(bytes / 11).getBytes(US_ASCII);
  }

  private boolean nodesHold(String text) throws IOException {
    for (Path file : Trees.files(directory)) {
      if (!file.startsWith(directory.resolve("store"))
          && Files.readString(file, ISO_8859_1).contains(text)) {
        return true;
      }
    }
    return false;
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void noDeletedOverwrittenOrTruncatedByteIsLeft(boolean served) throws IOException {
    Rig own = Rig.real(directory, new Shape(9, 6, 3), 65_536, 10);
    Map<String, byte[]> kept = new TreeMap<>();
    IntStream.range(0, 100).forEach(i -> kept.put("packed" + i, Noise.bytes(i, 5000)));
    try (SharedWriter writer = served ? SharedWriter.open(own.engine) : null) {
      Rig rig = served ? new Rig(writer.engine()) : own;
      Map<String, byte[]> all = new TreeMap<>(kept);
      all.putAll(Map.of("PRIVATE-NAME", secret(2000), "cut", secret(3000)));
      rig.putAll(all);
      rig.put("logged", secret(1100));
      rig.put("patched", Noise.bytes(1, 2_000_000));
      rig.update("patched", 70_000, secret(1100), Strategy.DELTA);
      rig.update(
          "patched",
          70_000,
          Arrays.copyOfRange(Noise.bytes(1, 2_000_000), 70_000, 71_100),
          Strategy.DELTA);
      rig.remove("PRIVATE-NAME");
      rig.remove("logged");
      rig.truncate("cut", 3);
      kept.putAll(Map.of("patched", Noise.bytes(1, 2_000_000), "cut", "TOP".getBytes(US_ASCII)));
      assertThat(nodesHold("SECRET")).isTrue();
      assertThat(rig.purge().purged()).isTrue();
      assertThat(nodesHold("SECRET")).isFalse();
      assertThat(nodesHold("PRIVATE-NAME")).isFalse();
    }
    Invariants.assertHolds(own, kept);
    Invariants.assertSound(own);
  }

  @Test
  void itDoesNotClaimSuccessWhileANodeIsAway() throws IOException {
    Rig rig = Rig.real(directory, new Shape(4, 2, 2), 8192, 5);
    rig.put("a", secret(100_000));
    Files.move(rig.path(0), directory.resolve("away"));
    rig.remove("a");
    assertThat(rig.purge().purged()).isFalse();
    Files.move(directory.resolve("away"), rig.path(0));
    assertThat(rig.purge().purged()).isTrue();
    assertThat(nodesHold("SECRET")).isFalse();
  }
}
