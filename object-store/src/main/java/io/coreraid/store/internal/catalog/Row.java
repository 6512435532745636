package io.coreraid.store.internal.catalog;

/**
 * The use of a data row. Byte p of the row is byte {@code p % blockBytes} of column {@code p /
 * blockBytes}.
 *
 * @param usedBytes how far the row has been filled
 * @param liveBytes how much of that objects still refer to
 */
public record Row(int blockBytes, long usedBytes, long liveBytes) {
  public static final Row FREE = new Row(0, 0, 0);

  public boolean isFree() {
    return blockBytes == 0;
  }

  /** Whether it is still in its group, though nothing refers to it. */
  public boolean isDead() {
    return !isFree() && liveBytes == 0;
  }

  /** The row with more bytes used and live, or with fewer. */
  public Row plus(long used, long live) {
    if (liveBytes + live < 0 || liveBytes + live > usedBytes + used) {
      throw new IllegalStateException(
          this + " cannot change by " + used + " used and " + live + " live bytes");
    }
    return new Row(blockBytes, usedBytes + used, liveBytes + live);
  }
}
