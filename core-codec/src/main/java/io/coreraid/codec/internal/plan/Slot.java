package io.coreraid.codec.internal.plan;

import io.coreraid.codec.model.Cell;
import org.jspecify.annotations.Nullable;

/** A value in a plan: one block's bytes before a change, after it, or the XOR of the two. */
public record Slot(Version version, Cell cell) {
  /** Which bytes of the cell are meant. */
  public enum Version {
    STORED,
    UPDATED,
    DIFF
  }

  public static Slot stored(Cell cell) {
    return new Slot(Version.STORED, cell);
  }

  public static Slot updated(Cell cell) {
    return new Slot(Version.UPDATED, cell);
  }

  public static Slot diff(Cell cell) {
    return new Slot(Version.DIFF, cell);
  }

  // Handwritten, because a record's generated equals and hashCode are slow until JIT-compiled.
  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Slot slot && version == slot.version && cell.equals(slot.cell);
  }

  @Override
  public int hashCode() {
    return 31 * cell.hashCode() + version.name().hashCode();
  }
}
