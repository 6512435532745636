package io.coreraid.codec;

import io.coreraid.codec.internal.kernel.Kernel;
import io.coreraid.codec.internal.kernel.Kernels;
import io.coreraid.codec.internal.kernel.RowCode;
import io.coreraid.codec.internal.plan.Evaluator;
import io.coreraid.codec.internal.plan.Recipe;
import io.coreraid.codec.internal.plan.Slot;
import io.coreraid.codec.internal.plan.Step;
import io.coreraid.codec.internal.repair.RepairPlanner;
import io.coreraid.codec.internal.repair.Schedule;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.SortedMap;
import java.util.function.Function;

/**
 * Encodes, updates and repairs a group held in memory as {@code blocks[row][column]}: t+1 rows of n
 * separate arrays or buffers of one length. Other dimensions are refused with {@link
 * IllegalArgumentException} before a byte changes. Thread-safe.
 *
 * <p>A buffer stands for its remaining bytes, and its position and limit do not move. One that is
 * read-only is refused if it would be written. Direct buffers that start at a multiple of 64 bytes
 * are fastest with the native kernel. Without that, use arrays, on a JVM started with {@code
 * --add-modules jdk.incubator.vector}.
 */
public final class CoreCodec {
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
    encodeRow(wrap(row));
  }

  /** Like {@link #encodeRow(byte[][])}. */
  public void encodeRow(ByteBuffer[] row) {
    ByteBuffer[] blocks = sliceRow(row, row.length == 0 ? 0 : row[0].remaining());
    ByteBuffer[] parity = Arrays.copyOfRange(blocks, shape.k(), shape.n());
    Arrays.stream(parity).forEach(CoreCodec::writable);
    kernel.encode(code, Arrays.copyOf(blocks, shape.k()), parity).run(blocks[0].limit());
  }

  /** Overwrites all parity, of rows and of columns, from the data blocks. */
  public void encode(byte[][][] blocks) {
    encode(wrap(blocks));
  }

  /** Like {@link #encode(byte[][][])}. */
  public void encode(ByteBuffer[][] blocks) {
    List<Step> steps = new ArrayList<>();
    for (int row = 0; row < shape.t(); row++) {
      List<Slot> slots = shape.row(row).stream().map(Slot::stored).toList();
      steps.add(new Step.Encode(slots.subList(0, shape.k()), slots.subList(shape.k(), shape.n())));
    }
    for (Cell cell : shape.row(shape.t())) {
      List<Cell> above = shape.column(cell.column()).subList(0, shape.t());
      steps.add(
          new Step.Combine(
              Slot.stored(cell), above.stream().map(Slot::stored).map(Step.Term::of).toList()));
    }
    run(new Recipe(List.of(), List.of(), steps, List.of()), sliceGroup(blocks));
  }

  /**
   * Copies {@code bytes} into a data block at {@code offset}, and brings the 2m+1 parity blocks
   * that depend on it up to date from the difference alone.
   */
  public void update(byte[][][] blocks, Cell cell, int offset, byte[] bytes) {
    update(wrap(blocks), cell, offset, ByteBuffer.wrap(bytes.clone()));
  }

  /**
   * Like {@link #update(byte[][][], Cell, int, byte[])}. The new bytes must not lie in a block that
   * changes.
   */
  public void update(ByteBuffer[][] blocks, Cell cell, int offset, ByteBuffer bytes) {
    ByteBuffer[][] group = sliceGroup(blocks);
    checkCell(cell);
    int length = bytes.remaining();
    if (!shape.isData(cell) || offset < 0 || length > group[0][0].limit() - offset) {
      throw new IllegalArgumentException("the update does not lie within a data block");
    }
    SortedMap<Cell, Byte> parity = RowCode.parityOf(shape, cell);
    ByteBuffer[] data = {writable(group[cell.row()][cell.column()]).slice(offset, length)};
    kernel
        .update(
            parity.values().stream().map(factor -> new byte[] {factor}).toArray(byte[][]::new),
            data,
            new ByteBuffer[] {bytes.slice()},
            parity.keySet().stream()
                .map(each -> writable(group[each.row()][each.column()]).slice(offset, length))
                .toArray(ByteBuffer[]::new))
        .run(length);
    data[0].put(bytes.slice());
  }

  /**
   * Overwrites each lost block that the others determine; any 2m+1 are. What lost blocks held
   * before does not matter.
   *
   * @return the lost blocks that could not be rebuilt, which are left as they were
   */
  public Set<Cell> repair(byte[][][] blocks, Set<Cell> lost) {
    return repair(wrap(blocks), lost);
  }

  /** Like {@link #repair(byte[][][], Set)}. */
  public Set<Cell> repair(ByteBuffer[][] blocks, Set<Cell> lost) {
    ByteBuffer[][] group = sliceGroup(blocks);
    lost.forEach(this::checkCell);
    Schedule schedule = RepairPlanner.plan(shape, cell -> group[0][0].limit(), lost, lost);
    run(schedule.recipe(), group);
    return schedule.unrecoverable();
  }

  private void run(Recipe recipe, ByteBuffer[][] group) {
    Function<Slot, ByteBuffer> buffers = slot -> group[slot.cell().row()][slot.cell().column()];
    recipe.steps().forEach(step -> step.outputs().forEach(slot -> writable(buffers.apply(slot))));
    new Evaluator(shape, kernel, recipe, buffers).run(group[0][0].limit());
  }

  private static ByteBuffer[][] wrap(byte[][][] blocks) {
    return Arrays.stream(blocks).map(CoreCodec::wrap).toArray(ByteBuffer[][]::new);
  }

  private static ByteBuffer[] wrap(byte[][] row) {
    ByteBuffer[] buffers = new ByteBuffer[row.length];
    Arrays.setAll(buffers, column -> ByteBuffer.wrap(row[column]));
    return buffers;
  }

  private static ByteBuffer writable(ByteBuffer block) {
    if (block.isReadOnly()) {
      throw new IllegalArgumentException("a block that would be written is read-only");
    }
    return block;
  }

  private ByteBuffer[][] sliceGroup(ByteBuffer[][] blocks) {
    if (blocks.length != shape.t() + 1 || blocks[0].length == 0) {
      throw new IllegalArgumentException(shape + " needs " + (shape.t() + 1) + " rows of blocks");
    }
    return Arrays.stream(blocks)
        .map(row -> sliceRow(row, blocks[0][0].remaining()))
        .toArray(ByteBuffer[][]::new);
  }

  private ByteBuffer[] sliceRow(ByteBuffer[] row, int length) {
    ByteBuffer[] slices = new ByteBuffer[row.length];
    boolean fits = row.length == shape.n();
    for (int column = 0; column < row.length; column++) {
      slices[column] = row[column].slice();
      fits &= slices[column].limit() == length;
    }
    if (!fits) {
      throw new IllegalArgumentException(
          shape + " needs rows of " + shape.n() + " blocks of one length");
    }
    return slices;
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
