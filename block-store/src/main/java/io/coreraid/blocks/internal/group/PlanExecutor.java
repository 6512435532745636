package io.coreraid.blocks.internal.group;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import io.coreraid.codec.internal.kernel.Kernel;
import io.coreraid.codec.internal.plan.Evaluator;
import io.coreraid.codec.internal.plan.Plan;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.internal.plan.Recipe;
import io.coreraid.codec.internal.plan.Slot;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.io.IOException;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;

/** Streams plans through slices, so that memory does not grow with the blocks. Not thread-safe. */
public final class PlanExecutor {
  private static final int GROUP_SLICE_BYTES = 8 << 20;
  private static final int MAX_SLICE_BYTES = 256 << 10;

  private final Evaluator evaluator;
  private final int sliceBytes;
  private final Map<Slot, byte[]> arrays = new HashMap<>();

  public PlanExecutor(Shape shape, Kernel kernel) {
    evaluator = new Evaluator(shape, kernel);
    int share = Integer.highestOneBit(GROUP_SLICE_BYTES / (shape.n() * (shape.t() + 1)));
    sliceBytes = Math.max(CHUNK_BYTES, Math.min(MAX_SLICE_BYTES, share));
  }

  /**
   * The most bytes of a block that are read before outputs are written: a whole number of chunks.
   */
  public int sliceBytes() {
    return sliceBytes;
  }

  /** Runs a plan that reads only stored blocks, and has no incoming bytes. */
  public void run(Plan plan, BlockSource stored, BlockSink sink) throws IOException {
    run(
        plan,
        stored,
        (cell, range, into) -> {
          throw new IllegalStateException("the plan needs new bytes for " + cell);
        },
        sink);
  }

  /**
   * Gives the sink each output in ascending pieces, which may run past the end of the block.
   *
   * @param stored fills the whole range, with zeros past the end of a block
   * @param incoming overwrites just the bytes that change
   */
  public void run(Plan plan, BlockSource stored, BlockSource incoming, BlockSink sink)
      throws IOException {
    for (Plan.Stage stage : plan.stages()) {
      Recipe recipe = stage.recipe();
      for (Range slice : stage.range().split(sliceBytes)) {
        int length = slice.length();
        for (Cell cell : recipe.reads()) {
          stored.read(cell, slice, array(Slot.stored(cell), length));
        }
        for (Cell cell : recipe.incoming()) {
          byte[] updated = array(Slot.updated(cell), length);
          if (recipe.reads().contains(cell)) {
            System.arraycopy(array(Slot.stored(cell), length), 0, updated, 0, length);
          } else {
            Arrays.fill(updated, 0, length, (byte) 0);
          }
          incoming.read(cell, slice, updated);
        }
        evaluator.run(recipe.steps(), slot -> array(slot, length), length);
        for (Slot output : recipe.outputs()) {
          sink.write(output.cell(), slice, array(output, length));
        }
      }
    }
  }

  private byte[] array(Slot slot, int length) {
    byte[] array = arrays.get(slot);
    if (array == null || array.length < length) {
      array = new byte[length];
      arrays.put(slot, array);
    }
    return array;
  }
}
