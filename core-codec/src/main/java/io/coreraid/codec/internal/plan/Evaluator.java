package io.coreraid.codec.internal.plan;

import io.coreraid.codec.internal.kernel.Combination;
import io.coreraid.codec.internal.kernel.Kernel;
import io.coreraid.codec.internal.kernel.RowCode;
import io.coreraid.codec.model.Shape;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;

/** Carries out steps on arrays in memory. Not thread-safe. */
public final class Evaluator {
  private final Shape shape;
  private final Kernel kernel;
  private byte[] zeros = new byte[0];

  public Evaluator(Shape shape, Kernel kernel) {
    this.shape = shape;
    this.kernel = kernel;
  }

  /**
   * Overwrites the first {@code length} bytes of each step's outputs. No two slots share an array.
   */
  public void run(List<Step> steps, Function<Slot, byte[]> arrays, int length) {
    for (Step step : steps) {
      if (step instanceof Step.Combine combine) {
        combine(combine, arrays, length);
      } else {
        encode(step, arrays, length);
      }
    }
  }

  private void combine(Step.Combine step, Function<Slot, byte[]> arrays, int length) {
    byte[] coefficients = new byte[step.terms().size()];
    byte[][] inputs = new byte[coefficients.length][];
    for (int i = 0; i < inputs.length; i++) {
      coefficients[i] = step.terms().get(i).coefficient();
      inputs[i] = arrays.apply(step.terms().get(i).slot());
    }
    new Combination(coefficients).apply(kernel, inputs, arrays.apply(step.output()), 0, length);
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
    RowCode.of(shape).encode(kernel, data, parity, 0, length);
  }
}
