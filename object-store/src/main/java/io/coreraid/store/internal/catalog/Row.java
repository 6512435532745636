package io.coreraid.store.internal.catalog;

/**
 * How much of a data row is in use. Byte p of the row is byte {@code p % blockBytes} of column
 * {@code p / blockBytes}.
 *
 * @param usedBytes how far the row has been filled
 * @param liveBytes how many of the used bytes objects still refer to
 */
public record Row(int blockBytes, long usedBytes, long liveBytes) {
  public static final Row FREE = new Row(0, 0, 0);

  public boolean isFree() {
    return blockBytes == 0;
  }

  /** Whether the row is still allocated, though no object refers to it. */
  public boolean isDead() {
    return !isFree() && liveBytes == 0;
  }

  /** A copy with these amounts, which may be negative, added to the used and live bytes. */
  public Row plus(long used, long live) {
    if (liveBytes + live < 0 || liveBytes + live > usedBytes + used) {
      throw new IllegalStateException(
          this + " cannot change by " + used + " used and " + live + " live bytes");
    }
    return new Row(blockBytes, usedBytes + used, liveBytes + live);
  }
}
