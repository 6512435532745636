package io.coreraid.codec.internal.plan;

import com.backblaze.erasure.Galois;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One calculation, applied alike at every byte position. */
public sealed interface Step {
  List<Slot> inputs();

  List<Slot> outputs();

  /** An input and its factor in the field. */
  record Term(byte coefficient, Slot slot) {
    public static Term of(Slot slot) {
      return new Term((byte) 1, slot);
    }

    public Term times(byte factor) {
      return new Term(Galois.multiply(coefficient, factor), slot);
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

  /**
   * The m parity blocks of a row from its data. Both are in the order of their columns, and a data
   * column with no input counts as zeros.
   */
  record Encode(List<Slot> inputs, List<Slot> outputs) implements Step {
    public Encode {
      inputs = List.copyOf(inputs);
      outputs = List.copyOf(outputs);
    }
  }

  /**
   * What a block changes by: the sum of its old and its new bytes, of which zeros are left out.
   * Only an {@link Update} can use it.
   */
  record Difference(Slot output, List<Slot> inputs) implements Step {
    public Difference {
      inputs = List.copyOf(inputs);
    }

    @Override
    public List<Slot> outputs() {
      return List.of(output);
    }
  }

  /** A block's old bytes, which are zeros if null, plus multiples of some {@link Difference}s. */
  record Update(Slot output, @Nullable Slot old, List<Term> terms) implements Step {
    public Update {
      terms = List.copyOf(terms);
    }

    List<Slot> differences() {
      List<Slot> slots = new ArrayList<>(terms.size() + 1);
      for (Term term : terms) {
        slots.add(term.slot);
      }
      return slots;
    }

    @Override
    public List<Slot> inputs() {
      List<Slot> inputs = differences();
      if (old != null) {
        inputs.add(old);
      }
      return inputs;
    }

    @Override
    public List<Slot> outputs() {
      return List.of(output);
    }
  }
}
