package io.coreraid.store;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.objects.ObjectReader;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Trees;
import io.coreraid.testing.Workload;
import io.coreraid.update.internal.Strategy;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Map;
import java.util.Random;
import java.util.SortedMap;
import java.util.TreeMap;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Random operations on real files and threads, against a map. */
class ModelTest {
  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  @ParameterizedTest
  @CsvSource({
    "9,6,3, 8192, AUTO", "9,6,3, 8192, DELTA", "9,6,3, 8192, REENCODE",
    "14,12,5, 4096, AUTO", "14,12,5, 4096, DELTA", "14,12,5, 4096, REENCODE",
    "2,1,1, 65536, AUTO", "7,3,1, 20480, DELTA", "4,2,2, 1048576, AUTO"
  })
  @Tag("slow")
  void objectsEqualTheModelAndParityEqualsAFreshEncode(
      int n, int k, int t, int blockBytes, Strategy strategy) throws IOException {
    Shape shape = new Shape(n, k, t);
    Rig rig = Rig.real(directory, shape, blockBytes, n);
    Random random = new Random(31L * n + strategy.ordinal());
    Workload workload = new Workload(random, shape, blockBytes, () -> strategy);
    SortedMap<String, byte[]> model = new TreeMap<>();
    for (int step = 1; step <= 120; step++) {
      Workload.Operation operation = workload.next(model);
      operation.action().on(rig);
      model = operation.after();
      if (step % 8 == 0) {
        Invariants.assertHolds(rig, model);
        Invariants.assertSound(rig);
        assertRangesRead(rig, model, random);
      }
    }
  }

  private static void assertRangesRead(Rig rig, Map<String, byte[]> model, Random random)
      throws IOException {
    try (Snapshot snapshot = rig.engine.openSnapshot()) {
      for (Map.Entry<String, byte[]> object : model.entrySet()) {
        byte[] bytes = object.getValue();
        int offset = random.nextInt(bytes.length + 1);
        int length = random.nextInt(bytes.length + 1);
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        new ObjectReader(snapshot, Progress.NONE)
            .read(snapshot.catalog().object(Rig.BUCKET, object.getKey()), offset, length, out);
        assertThat(
                Arrays.mismatch(
                    out.toByteArray(),
                    Arrays.copyOfRange(bytes, offset, Math.min(bytes.length, offset + length))))
            .isEqualTo(-1);
      }
    }
  }

  @Test
  void blocksLargerThanEveryBufferAreReadAroundAndRepaired() throws IOException {
    Rig rig = Rig.real(directory, new Shape(3, 2, 1), 10 << 20, 3);
    Map<String, byte[]> objects = Map.of("a", Noise.bytes(1, (19 << 20) + 1));
    rig.putAll(objects);
    Trees.delete(rig.path(0));
    Invariants.assertHolds(rig, objects);
    rig.replace(0);
    rig.repair();
    Invariants.assertSound(rig);
  }
}
