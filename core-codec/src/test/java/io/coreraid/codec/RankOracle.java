package io.coreraid.codec;

import com.backblaze.erasure.Galois;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.util.Set;
import java.util.stream.Collectors;

/**
 * Decides recoverability from the generator matrix, which the planner never uses: a block is
 * determined if its row of that matrix lies in the span of the survivors' rows.
 */
final class RankOracle {
  private final Shape shape;
  private final byte[][][] generator;

  RankOracle(Shape shape) {
    this.shape = shape;
    generator = new byte[shape.t() + 1][shape.n()][shape.k() * shape.t()];
    for (int i = 0; i < shape.k() * shape.t(); i++) {
      generator[i / shape.k()][i % shape.k()][i] = 1;
    }
    new CoreCodec(shape).encode(generator);
  }

  Set<Cell> undetermined(Set<Cell> lost) {
    byte[][] basis = new byte[shape.k() * shape.t()][];
    for (Cell cell : shape.cells()) {
      if (!lost.contains(cell)) {
        byte[] vector = generator[cell.row()][cell.column()].clone();
        int lead = reduce(vector, basis);
        if (lead >= 0) {
          basis[lead] = vector;
        }
      }
    }
    return lost.stream()
        .filter(cell -> reduce(generator[cell.row()][cell.column()].clone(), basis) >= 0)
        .collect(Collectors.toSet());
  }

  /** The first position that the basis cannot clear, or -1. */
  private static int reduce(byte[] vector, byte[][] basis) {
    for (int lead = 0; lead < vector.length; lead++) {
      if (vector[lead] == 0) {
        continue;
      }
      if (basis[lead] == null) {
        return lead;
      }
      byte factor = Galois.divide(vector[lead], basis[lead][lead]);
      for (int i = lead; i < vector.length; i++) {
        vector[i] ^= Galois.multiply(factor, basis[lead][i]);
      }
    }
    return -1;
  }
}
