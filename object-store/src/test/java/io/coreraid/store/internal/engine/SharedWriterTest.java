package io.coreraid.store.internal.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;

import io.coreraid.codec.internal.kernel.Kernels;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.store.internal.scrub.Scrub;
import io.coreraid.store.internal.setup.Init;
import io.coreraid.testing.Rig;
import io.coreraid.update.internal.Content;
import io.coreraid.update.internal.Strategy;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.stream.LongStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

class SharedWriterTest {
  @TempDir Path directory;
  private final ExecutorService threads = Executors.newCachedThreadPool();
  private SharedWriter writer;

  @BeforeEach
  void open() throws IOException {
    Engine engine =
        new Engine(
            new StoreDirectory(directory), Environment.system(Kernels::portable, warning -> {}));
    Init.run(engine, new Shape(4, 2, 2), 4096, List.of(), false);
    for (String name : List.of("a", "mate of a", "elsewhere")) {
      engine.change(
          transaction ->
              Import.stream(
                  transaction, "b", name, new ByteArrayInputStream(new byte[8192]), Progress.NONE));
    }
    writer = SharedWriter.open(engine);
  }

  @AfterEach
  void close() throws IOException {
    threads.shutdownNow();
    writer.close();
  }

  private static Update.Result write(Transaction transaction, String name, int value)
      throws IOException {
    return new Update(transaction, "b", name, Strategy.DELTA, Progress.NONE)
        .write(0, Content.of(new byte[] {(byte) value}));
  }

  @Test
  @Timeout(60)
  void aChangeGoesOnBesideAnotherAndRunsAgainOnlyIfTheyShareAGroup() throws Exception {
    for (String rival : List.of("elsewhere", "mate of a")) {
      AtomicInteger attempts = new AtomicInteger();
      writer
          .engine()
          .change(
              transaction -> {
                if (attempts.incrementAndGet() == 1) {
                  // The rival commits after this snapshot was taken, and while this transaction is
                  // open.
                  Future<?> other =
                      threads.submit(
                          () -> writer.engine().change(second -> write(second, rival, 7)));
                  assertThat(other).succeedsWithin(Duration.ofSeconds(50));
                }
                return write(transaction, "a", rival.length());
              });
      assertThat(attempts).hasValue(rival.equals("elsewhere") ? 1 : 2);
    }
    assertThat(Scrub.run(writer.engine(), Long.MAX_VALUE, false, Progress.NONE).health())
        .isEqualTo(Health.HEALTHY);
  }

  @Test
  @Timeout(60)
  void changesThatClaimInOppositeOrdersBothEnd() throws Exception {
    CountDownLatch bothHoldOne = new CountDownLatch(2);
    Function<List<String>, Callable<Update.Result>> change =
        names ->
            () ->
                writer
                    .engine()
                    .change(
                        transaction -> {
                          transaction.catalog().claimObject("b", names.get(0));
                          bothHoldOne.countDown();
                          assertDoesNotThrow(() -> bothHoldOne.await());
                          return write(transaction, names.get(1), 1);
                        });
    assertThat(
            threads.invokeAll(
                List.of(
                    change.apply(List.of("a", "elsewhere")),
                    change.apply(List.of("elsewhere", "a")))))
        .allSatisfy(done -> assertThat(done.get().bytesChanged()).isOne());
  }

  @Test
  void changesSlowDownSmoothlyAsTheLogsOutgrowReclaiming() {
    assertThat(SharedWriter.paceNanos(16)).isZero();
    assertThat(SharedWriter.paceNanos(17)).isBetween(1L, 1_000_000L);
    assertThat(LongStream.range(16, 200).map(SharedWriter::paceNanos).boxed().toList())
        .isSorted()
        .allMatch(nanos -> nanos <= 1_000_000_000);
  }

  @Test
  @Timeout(60)
  void renamingADirectoryHoldsUpOnlyTheChangesUnderIt() throws Exception {
    Rig rig = new Rig(writer.engine());
    rig.put("from/a", new byte[1]);
    List<Future<?>> under = new ArrayList<>();
    Function<String, Future<?>> put =
        name ->
            threads.submit(
                () -> {
                  rig.put(name, new byte[0]);
                  return true;
                });
    rig.change(
        transaction -> {
          transaction.catalog().claimPrefix(Rig.BUCKET, "from/");
          assertThat(put.apply("beside")).succeedsWithin(Duration.ofSeconds(50));
          under.add(put.apply("from/late"));
          while (!writer.isContended()) {
            Thread.yield();
          }
          assertThat(under.get(0)).isNotDone();
          return Names.move(transaction, Rig.BUCKET, "from", "to");
        });
    assertThat(under.get(0)).succeedsWithin(Duration.ofSeconds(50));
    assertThat(rig.contents()).containsOnlyKeys("beside", "from/late", "to/a");
  }
}
