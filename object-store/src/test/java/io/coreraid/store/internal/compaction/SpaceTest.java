package io.coreraid.store.internal.compaction;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.files.LocalTree;
import io.coreraid.store.internal.health.Status;
import io.coreraid.store.internal.layout.GroupEditor;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.setup.Init;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Trees;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SpaceTest {
  private static final Shape SHAPE = new Shape(9, 6, 3);
  private static final int BLOCK = 64 << 10;
  private static final int ROW = 6 * BLOCK;

  @TempDir Path directory;

  private static double overhead(Rig rig) throws IOException {
    Status.Result status = rig.status();
    return status.storedBytes() / (status.logicalBytes() * status.code().spaceRatio());
  }

  @Test
  void rowsFromSeparateCommandsFillOneGroup() throws IOException {
    Rig rig = Rig.real(directory, SHAPE, BLOCK, 9);
    for (String name : List.of("a", "b", "c")) {
      rig.put(name, Noise.bytes(name.hashCode(), ROW));
    }
    assertThat(rig.groups())
        .singleElement()
        .satisfies(entry -> assertThat(entry.group().blocks()).hasSize(36));
    assertThat(overhead(rig)).isEqualTo(1);
    rig.remove("b");
    assertThat(rig.status().storedBytes()).isEqualTo(27 * BLOCK);
    rig.put("d", Noise.bytes(4, ROW));
    assertThat(overhead(rig)).isEqualTo(1);
    Invariants.assertSound(rig);
  }

  @ParameterizedTest
  @CsvSource({"9,6,3", "14,12,5"})
  void largeFilesCostTheRatioOfTheCode(int n, int k, int t) throws IOException {
    Rig rig = Rig.real(directory, new Shape(n, k, t), BLOCK, n);
    for (double groups : new double[] {0.9, 1, 1.01, 1.1, 1.34, 2.5, 7.77}) {
      rig.put("a", Noise.bytes(1, (int) (groups * t * k * BLOCK)));
      assertThat(overhead(rig)).isBetween(1.0, 1.05);
    }
    rig.remove("a");
    assertThat(Trees.files(directory)).noneMatch(file -> file.toString().contains("containers"));
  }

  @Test
  @Tag("slow")
  void aTreeOfSmallFilesIsPackedAndCompactsAfterHalfIsRemoved() throws IOException {
    Random random = new Random(1);
    Map<String, byte[]> kept = new HashMap<>();
    for (int i = 0; i < 20_000; i++) {
      String name = "tree/" + i / 100 + (i % 2 == 0 ? "/keep" : "/drop") + i;
      byte[] bytes = Noise.bytes(i, 1024 + random.nextInt(19 * 1024 + 1));
      Files.createDirectories(directory.resolve(name).getParent());
      Files.write(directory.resolve(name), bytes);
      if (i % 2 == 0) {
        kept.put(name, bytes);
      }
    }
    Rig rig = Rig.real(directory.resolve("rig"), SHAPE, Init.DEFAULT_BLOCK_BYTES, 9);
    LocalTree tree = new LocalTree(List.of(directory.resolve("tree")), null);
    assertThat(
            rig.change(transaction -> Import.run(transaction, Rig.BUCKET, tree, Progress.NONE))
                .objects())
        .isEqualTo(20_000);
    assertThat(overhead(rig)).isBetween(1.0, 1.15);
    assertThat(Trees.files(directory.resolve("rig"))).hasSizeLessThan(200);
    removeIf(rig, name -> !kept.containsKey(name));
    assertThat(overhead(rig)).isGreaterThan(1.9);
    rig.compact();
    assertThat(overhead(rig)).isBetween(1.0, 1.15);
    Invariants.assertHolds(rig, kept);
    Invariants.assertSound(rig);
  }

  private static void removeIf(Rig rig, Predicate<String> unwanted) throws IOException {
    try (Transaction transaction = rig.engine.write()) {
      GroupEditor editor = new GroupEditor(transaction, Strategy.AUTO);
      transaction
          .catalog()
          .forEachObject(
              (bucket, object) -> {
                if (unwanted.test(object.name())) {
                  transaction.catalog().removeObject(bucket, object.name());
                  editor.release(object.spans());
                }
              });
      editor.commit();
    }
  }

  @Test
  void compactMergesThinGroupsAndThenHasNothingToDo() throws IOException {
    Rig rig = Rig.real(directory, SHAPE, BLOCK, 9);
    Map<String, byte[]> kept = new HashMap<>();
    Random random = new Random(2);
    for (int i = 0; i < 40; i++) {
      kept.put("o" + i, Noise.bytes(i, 1 + random.nextInt(i % 4 < 2 ? 2 * ROW : 9000)));
      rig.put("o" + i, kept.get("o" + i));
    }
    for (int i = 0; i < 40; i += 2) {
      kept.remove("o" + i);
      rig.remove("o" + i);
    }
    assertThat(overhead(rig)).isGreaterThan(1.15);
    rig.compact();
    assertThat(overhead(rig)).isBetween(1.0, 1.06);
    assertThat(rig.compact().groupsRepacked()).isZero();
    Invariants.assertHolds(rig, kept);
    Invariants.assertSound(rig);
  }

  @Test
  void smallAppendsShareARowAndZerosTakeNoSpace() throws IOException {
    Rig rig = Rig.real(directory, SHAPE, BLOCK, 9);
    rig.put("log", new byte[0]);
    for (int i = 0; i < 30; i++) {
      rig.update("log", i * 100, Noise.bytes(i, 100), Strategy.AUTO);
    }
    rig.truncate("log", 1L << 30);
    assertThat(rig.status().storedBytes()).isEqualTo(8 * 3000);
  }

  @Test
  @Tag("slow")
  void moreTinyObjectsThanOneCommitTakesAreNotRepackedForEver() throws IOException {
    Rig many = Rig.real(directory.resolve("many"), new Shape(9, 6, 3), 4 << 20, 9);
    Map<String, byte[]> objects = new HashMap<>();
    IntStream.range(0, Names.BATCH_OBJECTS).forEach(i -> objects.put("a" + i, new byte[2]));
    many.putAll(objects);
    many.putAll(Map.of("b", new byte[40_000], "c", new byte[40_000]));
    assertThat(many.groups()).hasSize(2);
    assertThat(many.compact().groupsRepacked()).isZero();
  }
}
