package io.coreraid.codec;

import io.coreraid.codec.internal.kernel.Kernel;
import io.coreraid.codec.internal.kernel.Kernels;
import io.coreraid.codec.internal.kernel.RowCode;
import io.coreraid.codec.internal.plan.Evaluator;
import io.coreraid.codec.internal.plan.Slot;
import io.coreraid.codec.internal.plan.Step;
import io.coreraid.codec.internal.repair.RepairPlanner;
import io.coreraid.codec.internal.repair.Schedule;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;

/**
 * Encodes, updates and repairs a group held in memory as {@code blocks[row][column]}: t+1 rows of n
 * separate arrays of one length. Other dimensions are refused with {@link IllegalArgumentException}
 * before a byte changes. Thread-safe. It is fastest on a JVM started with {@code --add-modules
 * jdk.incubator.vector}.
 */
public final class CoreCodec {
  private static final byte[][] ONE = {{1}};

  private final Shape shape;
  private final RowCode code;
  private final Kernel kernel = Kernels.best();

  public CoreCodec(Shape shape) {
    this.shape = shape;
    this.code = RowCode.of(shape);
  }

  /** The name of the kernel in use, such as {@code vector-256} or {@code portable}. */
  public String kernel() {
    return kernel.name();
  }

  /** Overwrites the last m of a row's n blocks with the parity of the first k. */
  public void encodeRow(byte[][] row) {
    int length = row.length == 0 ? 0 : row[0].length;
    checkRow(row, length);
    kernel.encode(
        code,
        Arrays.copyOf(row, shape.k()),
        Arrays.copyOfRange(row, shape.k(), shape.n()),
        0,
        length);
  }

  /** Overwrites all parity, of rows and of columns, from the data blocks. */
  public void encode(byte[][][] blocks) {
    int length = checkGroup(blocks);
    for (int row = 0; row < shape.t(); row++) {
      encodeRow(blocks[row]);
    }

    List<Step> steps = new ArrayList<>();
    for (Cell cell : shape.row(shape.t())) {
      List<Cell> above = shape.column(cell.column()).subList(0, shape.t());
      steps.add(
          new Step.Combine(
              Slot.stored(cell), above.stream().map(Slot::stored).map(Step.Term::of).toList()));
    }
    run(steps, blocks, length);
  }

  /**
   * Copies {@code bytes} into a data block at {@code offset}, and brings the 2m+1 parity blocks
   * that depend on it up to date from the difference alone.
   */
  public void update(byte[][][] blocks, Cell cell, int offset, byte[] bytes) {
    int length = checkGroup(blocks);
    checkCell(cell);
    if (!shape.isData(cell) || offset < 0 || bytes.length > length - offset) {
      throw new IllegalArgumentException("the update does not lie within a data block");
    }
    int end = offset + bytes.length;
    byte[] difference = Arrays.copyOfRange(blocks[cell.row()][cell.column()], offset, end);
    kernel.multiply(ONE, new byte[][] {bytes}, new byte[][] {difference}, 0, bytes.length, true);
    for (byte[][] row : List.of(blocks[cell.row()], blocks[shape.t()])) {
      // Kernels take all their arrays at one position, so the range is copied out and back.
      int[] columns =
          IntStream.concat(IntStream.range(shape.k(), shape.n()), IntStream.of(cell.column()))
              .toArray();
      byte[][] parts =
          Arrays.stream(columns)
              .mapToObj(column -> Arrays.copyOfRange(row[column], offset, end))
              .toArray(byte[][]::new);
      code.addDifference(
          kernel, cell.column(), difference, Arrays.copyOf(parts, shape.m()), 0, bytes.length);
      kernel.multiply(
          ONE, new byte[][] {difference}, new byte[][] {parts[shape.m()]}, 0, bytes.length, true);
      for (int i = 0; i < columns.length; i++) {
        System.arraycopy(parts[i], 0, row[columns[i]], offset, bytes.length);
      }
    }
  }

  /**
   * Overwrites each lost block that the others determine; any 2m+1 are. What lost blocks held
   * before does not matter.
   *
   * @return the lost blocks that could not be rebuilt, which are left as they were
   */
  public Set<Cell> repair(byte[][][] blocks, Set<Cell> lost) {
    int length = checkGroup(blocks);
    lost.forEach(this::checkCell);
    Schedule schedule = RepairPlanner.plan(shape, cell -> length, lost, lost);
    run(schedule.recipe().steps(), blocks, length);
    return schedule.unrecoverable();
  }

  private void run(List<Step> steps, byte[][][] blocks, int length) {
    new Evaluator(shape, kernel)
        .run(steps, slot -> blocks[slot.cell().row()][slot.cell().column()], length);
  }

  private int checkGroup(byte[][][] blocks) {
    if (blocks.length != shape.t() + 1 || blocks[0].length == 0) {
      throw new IllegalArgumentException(shape + " needs " + (shape.t() + 1) + " rows of blocks");
    }
    for (byte[][] row : blocks) {
      checkRow(row, blocks[0][0].length);
    }
    return blocks[0][0].length;
  }

  private void checkRow(byte[][] row, int length) {
    boolean fits = row.length == shape.n();
    for (byte[] block : row) {
      fits &= block.length == length;
    }
    if (!fits) {
      throw new IllegalArgumentException(
          shape + " needs rows of " + shape.n() + " blocks of one length");
    }
  }

  private void checkCell(Cell cell) {
    if (cell.row() < 0
        || cell.row() > shape.t()
        || cell.column() < 0
        || cell.column() >= shape.n()) {
      throw new IllegalArgumentException(shape + " has no cell " + cell);
    }
  }
}
