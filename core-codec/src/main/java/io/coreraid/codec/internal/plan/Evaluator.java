package io.coreraid.codec.internal.plan;

import io.coreraid.codec.internal.kernel.Kernel;
import io.coreraid.codec.internal.kernel.RowCode;
import io.coreraid.codec.model.Shape;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;

/** Carries out steps on arrays in memory. Not thread-safe. */
public final class Evaluator {
  /**
   * Consecutive steps with the same inputs, run in one kernel call so that the inputs are read
   * once.
   */
  private static final class Pass {
    final List<Step> steps;
    final List<Slot> inputs;
    final List<Slot> outputs = new ArrayList<>();
    final byte[][] factors;

    Pass(List<Step> steps, List<Slot> inputs) {
      this.steps = steps;
      this.inputs = inputs;
      factors = new byte[steps.size()][inputs.size()];
      for (int j = 0; j < steps.size(); j++) {
        if (steps.get(j) instanceof Step.Combine sum) {
          outputs.add(sum.output());
          for (int i = 0; i < inputs.size(); i++) {
            factors[j][i] = sum.terms().get(i).coefficient();
          }
        }
      }
    }
  }

  private final Shape shape;
  private final Kernel kernel;
  private byte[] zeros = new byte[0];
  private List<Step> lastSteps = List.of();
  private List<Pass> passes = List.of();

  public Evaluator(Shape shape, Kernel kernel) {
    this.shape = shape;
    this.kernel = kernel;
  }

  /**
   * Overwrites the first {@code length} bytes of each step's outputs. {@code arrays} must give each
   * slot an array of its own.
   */
  public void run(List<Step> steps, Function<Slot, byte[]> arrays, int length) {
    if (!steps.equals(lastSteps)) {
      lastSteps = List.copyOf(steps);
      passes = passesOf(lastSteps);
    }
    for (Pass pass : passes) {
      if (pass.steps.get(0) instanceof Step.Encode step) {
        encode(step, arrays, length);
      } else {
        kernel.multiply(
            pass.factors,
            arraysOf(pass.inputs, arrays),
            arraysOf(pass.outputs, arrays),
            0,
            length,
            false);
      }
    }
  }

  private static byte[][] arraysOf(List<Slot> slots, Function<Slot, byte[]> arrays) {
    byte[][] found = new byte[slots.size()][];
    for (int i = 0; i < found.length; i++) {
      found[i] = arrays.apply(slots.get(i));
    }
    return found;
  }

  private static List<Pass> passesOf(List<Step> steps) {
    List<Pass> passes = new ArrayList<>();
    for (int from = 0, to = 1; from < steps.size(); from = to++) {
      Step first = steps.get(from);
      List<Slot> inputs = first.inputs();
      while (to < steps.size()
          && first instanceof Step.Combine
          && steps.get(to) instanceof Step.Combine next
          && next.inputs().equals(inputs)) {
        to++;
      }
      passes.add(new Pass(steps.subList(from, to), inputs));
    }
    return passes;
  }

  private void encode(Step step, Function<Slot, byte[]> arrays, int length) {
    if (step.inputs().size() < shape.k() && zeros.length < length) {
      zeros = new byte[length];
    }
    byte[][] data = new byte[shape.k()][];
    Arrays.fill(data, zeros);
    for (Slot input : step.inputs()) {
      data[input.cell().column()] = arrays.apply(input);
    }
    byte[][] parity = new byte[shape.m()][];
    for (Slot output : step.outputs()) {
      parity[output.cell().column() - shape.k()] = arrays.apply(output);
    }
    kernel.encode(RowCode.of(shape), data, parity, 0, length);
  }
}
