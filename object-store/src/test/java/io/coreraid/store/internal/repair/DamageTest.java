package io.coreraid.store.internal.repair;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.extent.ExtentId;
import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.codec.internal.kernel.Kernel;
import io.coreraid.codec.internal.kernel.Kernels;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.scrub.Scrub;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Trees;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.lang.reflect.Proxy;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Lost, rotten and wrong blocks, on real files. */
class DamageTest {
  private static final Shape SHAPE = new Shape(9, 6, 3);
  private static final int BLOCK = 16 << 10;
  private static final int ROW = 6 * BLOCK;

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private final Map<String, byte[]> objects = new TreeMap<>();
  private Rig rig;

  @BeforeEach
  void fillOneGroup() throws IOException {
    rig = Rig.real(directory, SHAPE, BLOCK, 9);
    for (String name : List.of("a", "b", "c")) {
      objects.put(name, Noise.bytes(name.hashCode(), ROW));
      rig.put(name, objects.get(name));
    }
  }

  private void assertMended() throws IOException {
    assertThat(rig.scrub().health()).isEqualTo(Health.HEALTHY);
    Invariants.assertHolds(rig, objects);
    Invariants.assertSound(rig);
  }

  /** A rig whose kernel flips a bit in each of its next sums. */
  private Rig withFlakyKernel(AtomicInteger flips) {
    Kernel flaky =
        (Kernel)
            Proxy.newProxyInstance(
                getClass().getClassLoader(),
                new Class<?>[] {Kernel.class},
                (proxy, method, args) -> {
                  Object result = method.invoke(Kernels.portable(), args);
                  if (!(result instanceof Kernel.Pass pass)
                      || !method.getName().equals("multiply")) {
                    return result;
                  }
                  return (Kernel.Pass)
                      length -> {
                        pass.run(length);
                        if (flips.getAndDecrement() > 0) {
                          ByteBuffer sum = ((ByteBuffer[]) args[2])[0];
                          int at = Math.floorMod(flips.get(), 4096);
                          sum.put(at, (byte) (sum.get(at) ^ 1));
                        }
                      };
                });
    return new Rig(rig.engine.directory().path(), Environment.system(() -> flaky, warning -> {}));
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void neighbourOfAChangedObjectIsRepairedByXor(boolean removed) throws IOException {
    if (removed) {
      objects.remove("a");
      rig.remove("a");
    } else {
      objects.get("a")[7]++;
      rig.match("a", objects.get("a"), Strategy.AUTO);
    }
    rig.lose(0, 1, 0);
    Invariants.assertHolds(rig, objects);
    assertThat(rig.repair().byXor()).isEqualTo(1);
    assertMended();
  }

  @Test
  void rotMetInAReadIsRecordedAndThenRepaired() throws IOException {
    rig.stored(0, 0, 2).flipBit(5000);
    assertThat(rig.status().health()).isEqualTo(Health.HEALTHY);
    Invariants.assertHolds(rig, objects);
    assertThat(rig.status().lostBlocks()).isEqualTo(1);
    assertThat(rig.repair().byXor()).isEqualTo(1);
    assertMended();
  }

  @Test
  void repairsByRowWhenTheColumnHelperIsCorruptAndMendsBoth() throws IOException {
    rig.lose(0, 0, 2);
    rig.stored(0, 1, 2).flipBit(10);
    Repair.Result result = rig.repair();
    assertThat(result.byReedSolomon()).isEqualTo(1);
    assertThat(result.byXor()).isEqualTo(1);
    assertMended();
  }

  @Test
  void rotInEveryBlockIsSurvivedWhereItFallsInDifferentChunks() throws IOException {
    for (Cell cell : SHAPE.cells()) {
      rig.stored(0, cell.row(), cell.column()).flipBit(4096L * ((cell.row() + cell.column()) % 4));
    }
    Invariants.assertHolds(rig, objects);
    Scrub.Result found = rig.scrub();
    assertThat(found.damagedBlocks()).isEqualTo(36);
    assertThat(found.health()).isEqualTo(Health.DEGRADED);
    assertThat(rig.repair().health()).isEqualTo(Health.HEALTHY);
    assertMended();
  }

  @Test
  void extentsAndFootersOfWhichAFewBytesAreLeftCountAsDamage() throws IOException {
    for (int bytes = 0; bytes < 8; bytes++) {
      rig.stored(0, 0, bytes).overwrite(bytes, new byte[0]);
      rig.stored(0, 2, bytes).overwrite(BLOCK + bytes, new byte[0]);
      assertThat(rig.scrub().damagedBlocks()).isEqualTo(2);
      rig.repair();
    }
    assertMended();
  }

  @Test
  void aContainerThatIsCutShortOrGoneIsNoticedWithoutReading() throws IOException {
    Rig.Stored last = rig.stored(0, 3, 0);
    try (FileChannel file = FileChannel.open(last.file(), StandardOpenOption.WRITE)) {
      file.truncate(last.extent().location().end() - 1);
    }
    Files.delete(rig.stored(0, 0, 5).file());
    long lost = rig.status().lostBlocks();
    assertThat(lost).isGreaterThanOrEqualTo(2).isEqualTo(rig.scrub().damagedBlocks());
    assertThat(rig.repair().byXor()).isEqualTo(lost);
    assertMended();
  }

  @Test
  void anotherBlocksExtentInItsPlaceIsNotBelieved() throws IOException {
    rig.stored(0, 0, 0).overwrite(0, rig.stored(0, 0, 1).bytes());
    Invariants.assertHolds(rig, objects);
    assertThat(rig.status().lostBlocks()).isEqualTo(1);
  }

  @Test
  void aBitFlippedByTheDecoderIsNeverReturnedOrCommitted() throws IOException {
    rig.lose(0, 0, 0);
    Rig alwaysFlaky = withFlakyKernel(new AtomicInteger(Integer.MAX_VALUE));
    assertThatThrownBy(() -> alwaysFlaky.get("a")).isInstanceOf(StoreException.DataLoss.class);
    assertThat(alwaysFlaky.repair().lostBlocks()).isEqualTo(1);
    assertThat(withFlakyKernel(new AtomicInteger(1)).get("a")).isEqualTo(objects.get("a"));
    assertThat(withFlakyKernel(new AtomicInteger(1)).repair().lostBlocks()).isZero();
    assertMended();
  }

  /** As a bug in the encoder would leave it: wrong bytes that every checksum agrees with. */
  private void falsify(Cell cell) throws IOException {
    try (Transaction transaction = rig.engine.write()) {
      GroupEntry entry = transaction.catalog().group(0);
      byte[] bytes = Noise.bytes(cell.hashCode(), BLOCK);
      int[] table = new int[Checksums.chunks(BLOCK)];
      Checksums.fillTable(table, new Range(0, BLOCK), ByteBuffer.wrap(bytes));
      NewExtents.Writer writer =
          transaction.extents().create(entry.home(cell), 0, cell, List.of(new Range(0, BLOCK)));
      writer.write(ByteBuffer.wrap(bytes), BLOCK);
      Block block =
          new Block(
              entry.home(cell),
              BLOCK,
              Checksums.of(bytes, 0, BLOCK),
              List.of(writer.finish(table)));
      transaction.catalog().putGroup(entry.withGroup(entry.group().with(Map.of(cell, block))));
      transaction.commit();
    }
  }

  @Test
  void scrubFindsWrongParityInEachPositionAndMendsTheParity() throws IOException {
    ExtentId data = rig.stored(0, 0, 0).extent().id();
    for (Cell cell : SHAPE.cells().stream().filter(cell -> !SHAPE.isData(cell)).toList()) {
      falsify(cell);
      assertThat(rig.scrub().wrongParity()).isEqualTo(1);
      rig.repair();
      assertThat(rig.lastIo.bytesWritten()).isEqualTo(BLOCK);
      assertMended();
    }
    assertThat(rig.stored(0, 0, 0).extent().id()).isEqualTo(data);
  }

  @Test
  void wrongParityCannotSpoilADegradedRead() throws IOException {
    falsify(new Cell(3, 0));
    rig.lose(0, 0, 0);
    Invariants.assertHolds(rig, objects);
    assertThat(rig.scrub().wrongParity()).isEqualTo(1);
    rig.repair();
    assertMended();
  }

  @Test
  void damageBeyondToleranceNamesTheLossAndLeavesTheRestReadable() throws IOException {
    for (int i = 0; i < 97; i++) {
      objects.put("more" + i, Noise.bytes(i, ROW));
    }
    rig.putAll(new TreeMap<>(objects).tailMap("m"));
    for (int column = 0; column < 5; column++) {
      rig.lose(0, 1, column);
      rig.lose(0, 3, column);
    }
    Trees.delete(rig.path(0));
    assertThat(rig.status().unrecoverable()).containsExactly("b");
    assertThatThrownBy(() -> rig.get("b"))
        .isInstanceOf(StoreException.DataLoss.class)
        .hasMessageContaining("'b'");
    assertThatThrownBy(() -> rig.update("b", 1, new byte[1], Strategy.AUTO))
        .isInstanceOf(StoreException.class);
    rig.replace(0);
    Repair.Result result = rig.repair();
    assertThat(result.health()).isEqualTo(Health.DATA_LOST);
    assertThat(result.unrecoverable()).containsExactly("b");
    assertThat(rig.status().lostBlocks()).isEqualTo(10);
    objects.remove("b");
    rig.remove("b");
    assertMended();
  }

  @Test
  void everyNodeLostAndRepairedTwiceGivesIdenticalBlocks() throws IOException {
    for (int size : new int[] {0, 1, BLOCK - 1, BLOCK, BLOCK + 1, ROW - 1, ROW + 1}) {
      objects.put("size" + size, Noise.bytes(size, size));
      rig.put("size" + size, objects.get("size" + size));
    }
    List<String> before = blockSummaries();
    for (int turn = 0; turn < 18; turn++) {
      Trees.delete(rig.path(turn % 9));
      rig.replace(turn % 9);
      assertThat(rig.repair().health()).isEqualTo(Health.HEALTHY);
      assertThat(blockSummaries()).isEqualTo(before);
      assertMended();
    }
  }

  private List<String> blockSummaries() throws IOException {
    return rig.groups().stream()
        .flatMap(entry -> entry.group().blocks().entrySet().stream())
        .map(
            block ->
                block.getKey()
                    + " "
                    + block.getValue().node()
                    + " "
                    + block.getValue().length()
                    + " "
                    + block.getValue().checksum())
        .toList();
  }

  @Test
  void aLimitedScrubIsCarriedOnByTheNext() throws IOException {
    rig.put("big", Noise.bytes(1, 6 * ROW));
    rig.stored(2, 0, 0).flipBit(0);
    List<Long> damage = new ArrayList<>();
    for (int run = 0; run < 3; run++) {
      Scrub.Result result = Scrub.run(rig.engine, 1, false, Progress.NONE);
      assertThat(result.groupsLeft()).isEqualTo(2);
      damage.add(result.damagedBlocks());
    }
    assertThat(damage).containsExactly(0L, 0L, 1L);
  }

  @Test
  void compactRescuesTheNeighboursOfWhatWasLost() throws IOException {
    for (int i = 10; i < 28; i++) {
      objects.put("packed" + i, Noise.bytes(i, BLOCK));
    }
    rig.putAll(new TreeMap<>(objects).tailMap("p"));
    for (int column : new int[] {0, 6, 7, 8}) {
      rig.lose(1, 0, column);
      rig.lose(1, 3, column);
    }
    assertThat(rig.repair().unrecoverable()).containsExactly("packed10");
    assertThat(rig.compact().groupsRepacked()).isZero();
    objects.remove("packed10");
    rig.remove("packed10");
    assertThat(rig.compact().groupsRepacked()).isEqualTo(1);
    assertMended();
  }

  @Test
  void aReadWhileANodeIsBrieflyAwayRecordsNoDamage(@TempDir Path root) throws IOException {
    Rig store = Rig.real(root, new Shape(4, 2, 2), 8192, 4);
    byte[] bytes = Noise.bytes(1, 200_000);
    store.put("a", bytes);
    store.query(
        snapshot -> {
          Files.move(store.path(1), root.resolve("away"));
          assertThat(Rig.read(snapshot, snapshot.catalog().object(Rig.BUCKET, "a")))
              .isEqualTo(bytes);
          assertThat(snapshot.io().bypassedNodes()).containsExactly(1);
          return Files.move(root.resolve("away"), store.path(1));
        });
    assertThat(store.status().health()).isEqualTo(Health.HEALTHY);
  }
}
