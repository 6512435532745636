package io.coreraid.codec;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class CoreCodecTest {
  private final Random random = new Random(3);

  private byte[][][] encoded(Shape shape, int length) {
    byte[][][] blocks = new byte[shape.t() + 1][shape.n()][length];
    shape.cells().forEach(cell -> random.nextBytes(blocks[cell.row()][cell.column()]));
    new CoreCodec(shape).encode(blocks);
    return blocks;
  }

  private static byte[][][] copy(byte[][][] blocks) {
    return Arrays.stream(blocks)
        .map(row -> Arrays.stream(row).map(byte[]::clone).toArray(byte[][]::new))
        .toArray(byte[][][]::new);
  }

  /** Destroys the blocks, repairs, and checks all that is said to be rebuilt. */
  private Set<Cell> loseAndRepair(Shape shape, byte[][][] original, Set<Cell> lost) {
    byte[][][] blocks = copy(original);
    lost.forEach(cell -> random.nextBytes(blocks[cell.row()][cell.column()]));
    Set<Cell> hopeless = new CoreCodec(shape).repair(blocks, lost);
    hopeless.forEach(
        cell -> blocks[cell.row()][cell.column()] = original[cell.row()][cell.column()]);
    assertThat(Arrays.deepEquals(blocks, original)).as("%s without %s", shape, lost).isTrue();
    return hopeless;
  }

  @ParameterizedTest
  @CsvSource({"2,1,1", "3,1,2", "4,2,2", "4,3,3", "5,3,2", "6,3,1", "5,2,2"})
  void everyPatternOfASmallShapeAgreesWithRank(int n, int k, int t) {
    Shape shape = new Shape(n, k, t);
    byte[][][] original = encoded(shape, 9);
    List<Cell> cells = shape.cells();
    RankOracle oracle = new RankOracle(shape);
    for (long mask = 0; mask < 1L << cells.size(); mask++) {
      Set<Cell> lost =
          BitSet.valueOf(new long[] {mask}).stream()
              .mapToObj(cells::get)
              .collect(Collectors.toSet());
      Set<Cell> hopeless = loseAndRepair(shape, original, lost);
      assertThat(hopeless).isEqualTo(oracle.undetermined(lost));
      assertThat(hopeless.isEmpty() || lost.size() > 2 * shape.m() + 1).isTrue();
    }
  }

  @ParameterizedTest
  @CsvSource({"9,6,3", "14,12,5", "14,10,9"})
  void sampledPatternsOfLargerShapesAgreeWithRank(int n, int k, int t) {
    Shape shape = new Shape(n, k, t);
    byte[][][] original = encoded(shape, 9);
    RankOracle oracle = new RankOracle(shape);
    int failures = 0;
    for (int round = 0; round < 1500; round++) {
      // Losses crowded into a few rows and columns are the hard ones.
      Set<Integer> rows = pick(t + 1, 2 + random.nextInt(t));
      Set<Integer> columns = pick(n, shape.m() + 1 + random.nextInt(k));
      List<Cell> cells = shape.cells();
      cells.removeIf(cell -> !rows.contains(cell.row()) || !columns.contains(cell.column()));
      Collections.shuffle(cells, random);
      assertThat(loseAndRepair(shape, original, Set.copyOf(cells.subList(0, 2 * shape.m() + 1))))
          .isEmpty();
      Set<Cell> lost = Set.copyOf(cells.subList(0, 1 + random.nextInt(cells.size())));
      Set<Cell> hopeless = loseAndRepair(shape, original, lost);
      assertThat(hopeless).isEqualTo(oracle.undetermined(lost));
      failures += hopeless.isEmpty() ? 0 : 1;
    }
    assertThat(failures).isBetween(100, 1400);
  }

  private Set<Integer> pick(int among, int count) {
    return random.ints(0, among).distinct().limit(count).boxed().collect(Collectors.toSet());
  }

  @Test
  @Tag("slow")
  void repairsTheLargestShape() {
    Shape shape = new Shape(255, 250, 254);
    List<Cell> cells = shape.cells();
    Collections.shuffle(cells, random);
    assertThat(loseAndRepair(shape, encoded(shape, 3), Set.copyOf(cells.subList(0, 300))))
        .isEmpty();
  }

  @Test
  void updateLeavesTheParityOfAFreshEncode() {
    Shape shape = new Shape(9, 6, 3);
    CoreCodec codec = new CoreCodec(shape);
    byte[][][] blocks = encoded(shape, 1000);
    for (int round = 0; round < 100; round++) {
      Cell cell = new Cell(random.nextInt(3), random.nextInt(6));
      byte[] bytes = new byte[random.nextInt(700)];
      random.nextBytes(bytes);
      int offset = random.nextInt(300);
      byte[][][] expected = copy(blocks);
      System.arraycopy(bytes, 0, expected[cell.row()][cell.column()], offset, bytes.length);
      codec.encode(expected);
      codec.update(blocks, cell, offset, bytes);
      assertThat(Arrays.deepEquals(blocks, expected)).isTrue();
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void buffersGiveWhatArraysDoAndKeepTheirPositions(boolean direct) {
    Shape shape = new Shape(9, 6, 3);
    CoreCodec codec = new CoreCodec(shape);
    byte[][][] arrays = encoded(shape, 5001);
    ByteBuffer[][] buffers = new ByteBuffer[4][9];
    for (Cell cell : shape.cells()) {
      ByteBuffer buffer = direct ? ByteBuffer.allocateDirect(5020) : ByteBuffer.allocate(5020);
      buffers[cell.row()][cell.column()] =
          buffer.position(cell.column()).limit(cell.column() + 5001);
      if (shape.isData(cell)) {
        buffer.put(cell.column(), arrays[cell.row()][cell.column()]);
      }
    }
    Runnable assertSame =
        () ->
            shape
                .cells()
                .forEach(
                    cell ->
                        assertThat(buffers[cell.row()][cell.column()])
                            .isEqualTo(ByteBuffer.wrap(arrays[cell.row()][cell.column()])));

    codec.encodeRow(buffers[1]);
    assertThat(buffers[1][8]).isEqualTo(ByteBuffer.wrap(arrays[1][8]));
    codec.encode(buffers);
    assertSame.run();

    ByteBuffer bytes = ByteBuffer.wrap(arrays[0][0], 7, 700).asReadOnlyBuffer();
    codec.update(buffers, new Cell(2, 3), 11, bytes);
    codec.update(arrays, new Cell(2, 3), 11, Arrays.copyOfRange(arrays[0][0], 7, 707));
    assertThat(bytes.remaining()).isEqualTo(700);
    assertSame.run();

    Set<Cell> lost = Set.of(new Cell(0, 0), new Cell(1, 0), new Cell(1, 7));
    lost.forEach(cell -> buffers[cell.row()][cell.column()].putLong(100, 0));
    assertThat(codec.repair(buffers, lost)).isEmpty();
    assertSame.run();

    buffers[3][8] = buffers[3][8].asReadOnlyBuffer();
    assertThatThrownBy(() -> codec.update(buffers, new Cell(0, 1), 0, bytes))
        .hasMessageContaining("read-only");
    assertThatThrownBy(() -> codec.encode(buffers)).hasMessageContaining("read-only");
    assertSame.run();
  }

  @Test
  void refusesBadArguments() {
    CoreCodec codec = new CoreCodec(new Shape(3, 2, 1));
    assertThatThrownBy(() -> new Shape(6, 6, 2)).hasMessageContaining("impossible");
    assertThatThrownBy(() -> codec.encode(new byte[2][4][1])).hasMessageContaining("rows of 3");
    assertThatThrownBy(() -> codec.update(new byte[2][3][4], new Cell(0, 2), 0, new byte[1]))
        .hasMessageContaining("data block");
    assertThatThrownBy(() -> codec.repair(new byte[2][3][4], Set.of(new Cell(2, 0))))
        .hasMessageContaining("no cell");
  }
}
