package io.coreraid.store.internal.objects;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.node.Watchdog;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.batching.Change;
import io.coreraid.store.internal.batching.ChangeBatcher;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.engine.SharedWriter;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.env.Tuning;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.uploads.PutBatcher;
import io.coreraid.store.internal.uploads.StagedUpload;
import io.coreraid.store.internal.uploads.Staging;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.LowMemory;
import io.coreraid.testing.Noise;
import io.coreraid.testing.OpenFileNames;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Spy;
import io.coreraid.update.internal.Content;
import io.coreraid.update.internal.Strategy;
import java.io.ByteArrayInputStream;
import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BiFunction;
import java.util.stream.IntStream;
import org.assertj.core.data.Percentage;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(120)
class BulkDataTest {
  private static final int MIB = 1 << 20;
  private static final Shape SHAPE = new Shape(9, 6, 3);

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private final byte[] bytes = Noise.bytes(1, 50 * MIB + 12_345);
  private final AtomicInteger opens = new AtomicInteger();
  private final Set<Path> reading = ConcurrentHashMap.newKeySet();
  private final AtomicInteger mostReading = new AtomicInteger();
  private volatile boolean slow;
  private Rig rig;

  @BeforeEach
  void create() throws IOException {
    Watchdog watchdog = new Watchdog(Watchdog.DEADLINE);
    rig =
        new Rig(
                directory.resolve("store"),
                Rig.realWorld(path -> watchdog.guard(observed(path)), Tuning.DEFAULT))
            .init(SHAPE, 4 * MIB, 9);
  }

  private Node observed(Path path) {
    return Spy.on(
        Node.class,
        new DirectoryNode(path),
        (method, arguments, result) -> {
          if (!(result instanceof Node.Input input)
              || !arguments[0].toString().startsWith("containers/")) {
            return result;
          }
          opens.incrementAndGet();
          return Spy.on(
              Node.Input.class,
              input,
              (read, with, none) -> {
                if (slow && read.equals("read")) {
                  reading.add(path);
                  mostReading.accumulateAndGet(reading.size(), Math::max);
                  // A disk of 50 MB/s.
                  LockSupport.parkNanos(20L * ((ByteBuffer) with[1]).limit());
                  reading.remove(path);
                }
                return none;
              });
        });
  }

  private void assertFillsWholeGroups(long size) throws IOException {
    assertThat(rig.groups().stream().mapToLong(entry -> entry.group().storedBytes()).sum())
        .isCloseTo(2 * size, Percentage.withPercentage(0.1));
  }

  @Test
  void aReadOpensEachFileOnceAndUsesAWholeRowOfSlowNodesAtOnce() throws IOException {
    rig.put("a", bytes);
    slow = true;
    assertThat(Arrays.mismatch(rig.get("a"), bytes)).isEqualTo(-1);
    assertThat(mostReading).hasValueGreaterThanOrEqualTo(6);
    // Two threads may both be the first to open a file.
    assertThat(opens).hasValueLessThanOrEqualTo(18);
    assertThat(OpenFileNames.under(directory)).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 12, 400})
  void streamsNeedNoTemporaryFileAndCostTheCodesRatioWhateverTheMemory(int mebibytes)
      throws IOException {
    Set<Path> spooled = new HashSet<>();
    InputStream watching =
        new FilterInputStream(new ByteArrayInputStream(bytes)) {
          @Override
          public int read(byte[] into, int offset, int length) throws IOException {
            OpenFileNames.under(directory).stream()
                .filter(name -> name.toString().contains("spool"))
                .forEach(spooled::add);
            return super.read(into, offset, length);
          }
        };
    LowMemory low = new LowMemory((long) mebibytes * MIB);
    try (low) {
      rig.change(
          transaction -> Import.stream(transaction, Rig.BUCKET, "a", watching, Progress.NONE));
      assertThat(Arrays.mismatch(rig.get("a"), bytes)).isEqualTo(-1);
    }
    assertThat(spooled).isEmpty();
    assertThat(rig.groups().size() == 1).isEqualTo(mebibytes == 400);
    assertFillsWholeGroups(bytes.length);
  }

  @ParameterizedTest
  @EnumSource(Strategy.class)
  void aChangeIsCodedInShortSlicesWithNoMemoryToSpare(Strategy strategy) throws IOException {
    byte[] content = Arrays.copyOf(bytes, 5 * MIB + 1);
    byte[] change = Noise.bytes(2, MIB + 777);
    rig.put("a", content);
    LowMemory low = new LowMemory(0);
    try (low) {
      rig.update("a", 100_001, change, strategy);
    }
    System.arraycopy(change, 0, content, 100_001, change.length);
    Invariants.assertHolds(rig, Map.of("a", content));
    Invariants.assertSound(rig);
  }

  @Test
  void aStreamThatIsCutShortKeepsItsMd5() throws IOException {
    byte[] content = Arrays.copyOf(bytes, 8 * MIB);
    LowMemory low = new LowMemory(0);
    try (low) {
      rig.put("a", content);
    }
    assertThat(rig.groups()).hasSize(8);
    assertThat(
            rig.<Metadata>query(snapshot -> snapshot.catalog().object(Rig.BUCKET, "a").metadata()))
        .isEqualTo(Metadata.hashed(content));
  }

  @Test
  void aReadThatIsBrokenOffGivesItsMemoryBack() throws IOException {
    rig.put("a", bytes);
    OutputStream broken = OutputStream.nullOutputStream();
    broken.close();
    LowMemory low = new LowMemory(64 * MIB);
    try (low) {
      assertThatThrownBy(
              () ->
                  Rig.download(
                      rig.engine,
                      Download.object(Rig.BUCKET, "a", ""),
                      (object, body) -> body.writeTo(broken)))
          .hasMessage("Stream closed");
    }
  }

  @Test
  void middlingPutsThatWaitTogetherFillOneGroup() throws IOException {
    Map<String, byte[]> objects = new TreeMap<>();
    IntStream.range(0, 4).forEach(i -> objects.put("o" + i, Noise.bytes(i, (1 << i) * MIB)));
    try (SharedWriter writer = SharedWriter.open(rig.engine)) {
      ChangeBatcher changes = new ChangeBatcher(writer.engine());
      List<ChangeBatcher.Pending<Lineage>> puts = new ArrayList<>();
      objects.forEach(
          (name, content) ->
              puts.add(
                  changes.submit(
                      Change.put(
                          Rig.BUCKET,
                          name,
                          Content.of(content),
                          Metadata.hashed(content),
                          Change.Condition.NONE))));
      for (ChangeBatcher.Pending<Lineage> put : puts) {
        put.await();
      }
    }
    assertThat(rig.groups()).hasSize(1);
    assertFillsWholeGroups(15 * MIB);
    Invariants.assertHolds(rig, objects);
  }

  @Test
  void aLargeBatchOfPutsDoesNotWaitForTheOneBeforeIt() throws Exception {
    CompletableFuture<Boolean> begun = new CompletableFuture<>();
    CompletableFuture<Boolean> overtaken = new CompletableFuture<>();
    byte[] content = Noise.bytes(1, 6 * MIB);
    try (SharedWriter writer = SharedWriter.open(rig.engine)) {
      ChangeBatcher changes = new ChangeBatcher(writer.engine());
      BiFunction<String, Change.Condition, ChangeBatcher.Pending<Lineage>> put =
          (name, condition) ->
              changes.submit(
                  Change.put(
                      Rig.BUCKET, name, Content.of(content), Metadata.hashed(content), condition));
      FutureTask<Lineage> first =
          new FutureTask<>(
              put.apply(
                      "first",
                      catalog -> {
                        begun.complete(true);
                        overtaken.join();
                      })
                  ::await);
      new Thread(first).start();
      begun.join();
      for (ChangeBatcher.Pending<Lineage> each :
          List.of(put.apply("a", Change.Condition.NONE), put.apply("b", Change.Condition.NONE))) {
        each.await();
      }
      assertThat(first).isNotDone();
      overtaken.complete(true);
      first.get();
    }
    Invariants.assertHolds(rig, Map.of("first", content, "a", content, "b", content));
  }

  @ParameterizedTest
  @CsvSource({"0, 51", "1, 51", "500, 3", "10000, 1"})
  void withNoMemoryToSpareAnUploadIsCutAsShortAsItsSpansAllow(int part, int groups)
      throws IOException {
    LowMemory low = new LowMemory(0);
    try (low;
        SharedWriter writer = SharedWriter.open(rig.engine);
        StagedUpload upload = new Staging().newUpload(writer.engine(), Rig.BUCKET)) {
      if (part > 0) {
        upload.asPart("upload", part, bytes.length);
      }
      upload.write(bytes);
      assertThat(OpenFileNames.under(directory))
          .noneMatch(name -> name.toString().contains("spool"));
      new PutBatcher(writer.engine())
          .put(Rig.BUCKET, "a", upload, Metadata.hashed(bytes), Change.Condition.NONE);
    }
    Invariants.assertHolds(rig, Map.of("a", bytes));
    assertThat(rig.groups()).hasSize(groups);
    assertFillsWholeGroups(bytes.length);
  }
}
