package io.coreraid.codec.internal.plan;

import static java.util.Objects.requireNonNull;

import io.coreraid.codec.internal.kernel.Kernel;
import io.coreraid.codec.internal.kernel.RowCode;
import io.coreraid.codec.model.Shape;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A recipe's steps, arranged as few passes of a kernel over given buffers. Differences are never
 * stored, and parity that follows differences changes in place. Not thread-safe.
 */
public final class Evaluator {
  private final Shape shape;
  private final Kernel kernel;
  private final Function<Slot, ByteBuffer> allocator;
  private final Map<Slot, ByteBuffer> buffers = new HashMap<>();

  /** For each difference, the slots of which it is the sum. */
  private final Map<Slot, List<Slot>> differences = new HashMap<>();

  /** The slots that are needed beside the one step that updates them. */
  private final Set<Slot> shared = new HashSet<>();

  private final List<Kernel.Pass> passes = new ArrayList<>();

  /**
   * {@code allocator} is asked at most once for each slot, and must give it a buffer of its own.
   */
  public Evaluator(
      Shape shape, Kernel kernel, Recipe recipe, Function<Slot, ByteBuffer> allocator) {
    this.shape = shape;
    this.kernel = kernel;
    this.allocator = allocator;
    shared.addAll(recipe.outputs());
    List<Step> steps = new ArrayList<>();
    for (Step step : recipe.steps()) {
      shared.addAll(step instanceof Step.Update update ? update.differences() : step.inputs());
      if (step instanceof Step.Difference difference) {
        differences.put(difference.output(), difference.inputs());
      } else {
        steps.add(step);
      }
    }
    for (int from = 0, to = 1; from < steps.size(); from = to++) {
      while (to < steps.size() && canJoin(steps.subList(from, to), steps.get(to))) {
        to++;
      }
      List<Step> together = steps.subList(from, to);
      if (together.get(0) instanceof Step.Update) {
        addUpdate(together);
      } else if (together.get(0) instanceof Step.Encode encode) {
        addEncode(encode);
      } else {
        addSums(together);
      }
    }
  }

  /**
   * Where a slot's bytes are put before a run, or found after it. A run may overwrite its inputs.
   */
  public ByteBuffer buffer(Slot slot) {
    return buffers.computeIfAbsent(slot, allocator);
  }

  /** Computes the first {@code length} bytes of the outputs. */
  public void run(int length) {
    for (Kernel.Pass pass : passes) {
      pass.run(length);
    }
  }

  private boolean canJoin(List<Step> pass, Step next) {
    if (pass.get(0) instanceof Step.Update && next instanceof Step.Update update) {
      for (Slot difference : update.differences()) {
        for (Step earlier : pass) {
          if (requireNonNull(differences.get(difference)).contains(earlier.outputs().get(0))) {
            return false;
          }
        }
      }
      return true;
    }
    return pass.get(0) instanceof Step.Combine
        && next instanceof Step.Combine
        && next.inputs().equals(pass.get(0).inputs());
  }

  private void addSums(List<Step> steps) {
    List<Slot> inputs = steps.get(0).inputs();
    byte[][] factors = new byte[steps.size()][inputs.size()];
    List<Slot> outputs = new ArrayList<>();
    for (int j = 0; j < factors.length; j++) {
      Step.Combine sum = (Step.Combine) steps.get(j);
      outputs.add(sum.output());
      for (int i = 0; i < inputs.size(); i++) {
        factors[j][i] = sum.terms().get(i).coefficient();
      }
    }
    passes.add(kernel.multiply(factors, buffers(inputs), buffers(outputs)));
  }

  private void addEncode(Step.Encode step) {
    RowCode code = RowCode.of(shape);
    if (step.inputs().size() == shape.k()) {
      passes.add(kernel.encode(code, buffers(step.inputs()), buffers(step.outputs())));
      return;
    }
    byte[][] factors = new byte[shape.m()][step.inputs().size()];
    for (int j = 0; j < factors.length; j++) {
      for (int i = 0; i < factors[j].length; i++) {
        factors[j][i] = code.coefficient(j, step.inputs().get(i).cell().column());
      }
    }
    passes.add(kernel.multiply(factors, buffers(step.inputs()), buffers(step.outputs())));
  }

  private void addUpdate(List<Step> steps) {
    Map<Slot, Integer> columns = new LinkedHashMap<>();
    for (Step step : steps) {
      for (Slot difference : ((Step.Update) step).differences()) {
        if (!requireNonNull(differences.get(difference)).isEmpty()) {
          columns.putIfAbsent(difference, columns.size());
        }
      }
    }
    byte[][] factors = new byte[steps.size()][columns.size()];
    ByteBuffer[] outputs = new ByteBuffer[steps.size()];
    for (int j = 0; j < factors.length; j++) {
      Step.Update update = (Step.Update) steps.get(j);
      outputs[j] = beginWithOld(update);
      for (Step.Term term : update.terms()) {
        Integer column = columns.get(term.slot());
        if (column != null) {
          factors[j][column] ^= term.coefficient();
        }
      }
    }
    @Nullable ByteBuffer[] before = new ByteBuffer[columns.size()];
    ByteBuffer[] after = new ByteBuffer[columns.size()];
    columns.forEach(
        (difference, column) -> {
          List<Slot> sides = requireNonNull(differences.get(difference));
          before[column] = sides.size() > 1 ? buffer(sides.get(0)) : null;
          after[column] = buffer(sides.get(sides.size() - 1));
        });
    passes.add(kernel.update(factors, before, after, outputs));
  }

  /** The buffer of an update's output, which will hold the old bytes when the update runs. */
  private ByteBuffer beginWithOld(Step.Update update) {
    Slot old = update.old();
    if (old != null && !shared.contains(old)) {
      buffers.put(update.output(), buffer(old));
    } else {
      addSums(
          List.of(
              new Step.Combine(
                  update.output(), old == null ? List.of() : List.of(Step.Term.of(old)))));
    }
    return buffer(update.output());
  }

  private ByteBuffer[] buffers(List<Slot> slots) {
    ByteBuffer[] found = new ByteBuffer[slots.size()];
    for (int i = 0; i < found.length; i++) {
      found[i] = buffer(slots.get(i));
    }
    return found;
  }
}
