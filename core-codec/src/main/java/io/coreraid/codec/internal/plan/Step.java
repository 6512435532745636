package io.coreraid.codec.internal.plan;

import java.util.ArrayList;
import java.util.List;

/** One calculation, applied alike at every byte position. */
public sealed interface Step {
  List<Slot> inputs();

  List<Slot> outputs();

  /** An input and its factor in the field. */
  record Term(byte coefficient, Slot slot) {
    public static Term of(Slot slot) {
      return new Term((byte) 1, slot);
    }
  }

  /** The sum of some terms, which is zero if there are none. */
  record Combine(Slot output, List<Term> terms) implements Step {
    public Combine {
      terms = List.copyOf(terms);
    }

    @Override
    public List<Slot> inputs() {
      List<Slot> inputs = new ArrayList<>(terms.size());
      for (Term term : terms) {
        inputs.add(term.slot);
      }
      return inputs;
    }

    @Override
    public List<Slot> outputs() {
      return List.of(output);
    }
  }

  /** The m parity blocks of a row from its data. A data column with no input counts as zeros. */
  record Encode(List<Slot> inputs, List<Slot> outputs) implements Step {
    public Encode {
      inputs = List.copyOf(inputs);
      outputs = List.copyOf(outputs);
    }
  }
}
