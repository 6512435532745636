package io.coreraid.codec.internal.repair;

import io.coreraid.codec.internal.plan.Recipe;
import io.coreraid.codec.model.Cell;
import java.util.Set;

/**
 * How to read or rebuild the wanted blocks of a damaged group.
 *
 * @param recipe outputs every wanted block that is neither empty nor unrecoverable
 * @param byXor the lost blocks that the recipe makes from their columns
 * @param unrecoverable the wanted blocks that the surviving ones do not determine
 */
public record Schedule(Recipe recipe, Set<Cell> byXor, Set<Cell> unrecoverable) {
  public Schedule {
    byXor = Set.copyOf(byXor);
    unrecoverable = Set.copyOf(unrecoverable);
  }
}
