package io.coreraid.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.codec.model.Shape;
import io.coreraid.store.Store;
import io.coreraid.store.internal.catalog.AttributeValue;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.UserAttributes;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.Put;
import io.coreraid.store.internal.setup.Init;
import io.coreraid.testing.Launcher;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.update.internal.Content;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Single operations among 100,000 and 1,000,000 objects of 100 bytes, in a 512 MiB heap. */
class ScaleBenchmark {
  private static final int[] SIZES = {100_000, 1_000_000};

  @TempDir Path directory;

  private final Random random = new Random(1);

  private interface Operation {
    void run(Path store, String name) throws Exception;
  }

  private static String name(int number) {
    return "tree/%04d/object-%07d".formatted(number / 1000, number);
  }

  private Path store(int size) {
    return directory.resolve(size + "/store");
  }

  /** Each site has a quarter of the objects, and each reading is that of one. */
  private static void putBatch(Rig rig, int first) throws IOException {
    rig.change(
        transaction -> {
          Put put = new Put(transaction, Rig.BUCKET);
          for (int number = first; number < first + Names.BATCH_OBJECTS; number++) {
            put.add(
                name(number),
                Content.of(Noise.bytes(number, 100)),
                transaction.now(),
                ObjectEntry.NO_MODE,
                new Metadata(
                    "",
                    Map.of(),
                    new UserAttributes(
                        Map.of(
                            "reading",
                            AttributeValue.of(reading(number)),
                            "site",
                            AttributeValue.guess("site" + number % 4)),
                        Set.of())));
          }
          put.commit();
          return true;
        });
  }

  /** Scatters each batch's numbers over its names. */
  private static long reading(int number) {
    return number - number % Names.BATCH_OBJECTS + number * 7919L % Names.BATCH_OBJECTS;
  }

  @Test
  void timeGrowsLessThanTwofold() throws Exception {
    assertThat(Runtime.getRuntime().maxMemory()).isLessThanOrEqualTo(512 << 20);
    for (int size : SIZES) {
      Rig rig = Rig.real(store(size).getParent(), new Shape(9, 6, 3), Init.DEFAULT_BLOCK_BYTES, 9);
      for (int first = 0; first < size; first += Names.BATCH_OBJECTS) {
        putBatch(rig, first);
      }
    }
    Launcher launcher = new Launcher(directory, Map.of("CORERAID_OPTS", "-Xmx512m"));
    Files.write(directory.resolve("patch"), new byte[10]);
    compare(
        "stat, in process",
        201,
        (store, name) -> assertThat(Store.open(store).stat(Rig.BUCKET, name)).isPresent());
    compare(
        "update, in process",
        101,
        (store, name) ->
            Store.open(store).update(Rig.BUCKET, name, 5, new ByteArrayInputStream(new byte[10])));
    compare(
        "ls page, in process",
        201,
        (store, name) ->
            assertThat(Store.open(store).list(Rig.BUCKET, "", name, 1000)).hasSize(1000));
    compare(
        "query, in process",
        201,
        (store, name) -> {
          int low = Integer.parseInt(name.substring(name.length() - 7));
          assertThat(
                  Store.open(store)
                      .attributes(Rig.BUCKET)
                      .find(
                          "reading between " + low + " and " + (low + 399) + " and site = 'site1'",
                          null,
                          "",
                          1000))
              .hasSize(100);
        });
    compare("stat, command", 7, (store, name) -> launcher.ok("--store", "" + store, "stat", name));
    compare(
        "update, command",
        7,
        (store, name) ->
            launcher.ok("--store", "" + store, "update", name, "--offset", "5", "--data", "patch"));
    compare(
        "ls page, command",
        7,
        (store, name) ->
            launcher.ok("--store", "" + store, "ls", "--after", name, "--limit", "1000"));

    recoverAndList(launcher);
  }

  private void recoverAndList(Launcher launcher) throws Exception {
    Path largest = store(SIZES[1]);
    Files.delete(largest.resolve("catalog.db"));
    launcher.ok("--store", "" + largest, "recover");
    assertThat(
            launcher
                .ok("--store", "" + largest, "status", "--json")
                .json()
                .get("objects")
                .getAsInt())
        .isEqualTo(SIZES[1]);
    ProcessBuilder listAll =
        launcher
            .builder("--store", "" + largest, "ls")
            .redirectOutput(directory.resolve("listing").toFile());
    assertThat(launcher.run(listAll).exitCode()).isZero();
    try (Stream<String> lines = Files.lines(directory.resolve("listing"))) {
      assertThat(lines.count()).isEqualTo(SIZES[1]);
    }
  }

  /** Medians, with the two stores taking turns. */
  private void compare(String what, int runs, Operation operation) throws Exception {
    double[][] millis = new double[2][runs];
    for (int run = 0; run < 2 * runs; run++) {
      int size = SIZES[run % 2];
      long start = System.nanoTime();
      operation.run(store(size), name(random.nextInt(size - 1001)));
      millis[run % 2][run / 2] = (System.nanoTime() - start) / 1e6;
    }
    Arrays.stream(millis).forEach(Arrays::sort);
    double ratio = millis[1][runs / 2] / millis[0][runs / 2];
    System.out.printf(
        "%-20s %7.1f ms, %7.1f ms: %.2f times%n",
        what, millis[0][runs / 2], millis[1][runs / 2], ratio);
    assertThat(ratio).isLessThan(2);
  }
}
