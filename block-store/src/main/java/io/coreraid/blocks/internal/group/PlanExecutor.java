package io.coreraid.blocks.internal.group;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;
import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Buffers;
import io.coreraid.codec.internal.kernel.Kernel;
import io.coreraid.codec.internal.plan.Evaluator;
import io.coreraid.codec.internal.plan.Plan;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.internal.plan.Recipe;
import io.coreraid.codec.internal.plan.Slot;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Streams plans through slices, so that memory does not grow with the blocks. */
public final class PlanExecutor {
  private static final int GROUP_SLICE_BYTES = 12 << 20;
  private static final int MAX_SLICE_BYTES = 256 << 10;

  /** The slice of a change while memory is short, which many uploads at once can make it. */
  private static final int SHORT_SLICE_BYTES = 4 * CHUNK_BYTES;

  /** The new bytes of a change. Reading overwrites just those. */
  public interface Incoming extends BlockSource {
    /** Whether reading the range would overwrite all of it. */
    boolean covers(Cell cell, Range range);
  }

  private final Shape shape;
  private final Kernel kernel;
  private final int sliceBytes;

  public PlanExecutor(Shape shape, Kernel kernel) {
    this.shape = shape;
    this.kernel = kernel;
    int share = Integer.highestOneBit(GROUP_SLICE_BYTES / (shape.n() * (shape.t() + 1)));
    sliceBytes = Math.max(CHUNK_BYTES, Math.min(MAX_SLICE_BYTES, share));
  }

  /** The most bytes of a block that are worked on at once: a whole number of chunks. */
  public int sliceBytes() {
    return sliceBytes;
  }

  /**
   * Runs a plan that has no incoming bytes. A stage of up to {@link #sliceBytes} is read whole
   * before any output is written, so it can be planned again if a read fails.
   */
  public void run(Plan plan, BlockSource stored, BlockSink sink) throws IOException {
    for (Plan.Stage stage : plan.stages()) {
      run(stage, Math.min(sliceBytes, stage.range().length()), stored, null, sink);
    }
  }

  /**
   * Gives the sink each output in ascending pieces, which may run past the end of the block.
   *
   * @param stored fills the whole range, with zeros past the end of a block
   */
  public void run(Plan plan, BlockSource stored, Incoming incoming, BlockSink sink)
      throws IOException {
    for (Plan.Stage stage : plan.stages()) {
      Recipe recipe = stage.recipe();
      long slots =
          (long) recipe.reads().size() + recipe.incoming().size() + recipe.outputs().size();
      int bytes = Math.min(sliceBytes, stage.range().length());
      if (!Buffers.tryReserve(slots * bytes, 0)) {
        bytes = Math.min(SHORT_SLICE_BYTES, bytes);
        Buffers.reserve(slots * bytes);
      }
      try {
        run(stage, bytes, stored, incoming, sink);
      } finally {
        Buffers.unreserve(slots * bytes);
      }
    }
  }

  private void run(
      Plan.Stage stage, int bytes, BlockSource stored, @Nullable Incoming incoming, BlockSink sink)
      throws IOException {
    Recipe recipe = stage.recipe();
    try (Buffers buffers = new Buffers()) {
      Evaluator evaluator = new Evaluator(shape, kernel, recipe, slot -> buffers.take(bytes));
      for (Range slice : stage.range().split(bytes)) {
        for (Cell cell : recipe.reads()) {
          stored.read(cell, slice, evaluator.buffer(Slot.stored(cell)));
        }
        for (Cell cell : recipe.incoming()) {
          ByteBuffer updated = evaluator.buffer(Slot.updated(cell));
          boolean isWhole = requireNonNull(incoming).covers(cell, slice);
          if (!isWhole && recipe.reads().contains(cell)) {
            updated.put(0, evaluator.buffer(Slot.stored(cell)), 0, slice.length());
          } else if (!isWhole) {
            Buffers.clear(updated, 0, slice.length());
          }
          incoming.read(cell, slice, updated);
        }
        evaluator.run(slice.length());
        for (Slot output : recipe.outputs()) {
          sink.write(output.cell(), slice, evaluator.buffer(output));
        }
      }
    }
  }
}
