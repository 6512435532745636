package io.coreraid.blocks.internal.group;

/**
 * Counts block content as it moves to and from nodes, and may block to throttle it. It is called
 * from any thread.
 */
public interface Meter {
  Meter NONE = (bytesRead, bytesWritten) -> {};

  void count(int bytesRead, int bytesWritten);

  /**
   * Called between the steps of a long operation, where a throttle can pause without holding up
   * other transactions.
   */
  default void rest() {}

  /** Whether the I/O has a booking, and so should not queue behind unbooked I/O. */
  default boolean isBooked() {
    return false;
  }

  /**
   * Returns a meter that passes each count to {@code first} and then to this meter. Its other
   * methods use only this meter.
   */
  default Meter precededBy(Meter first) {
    Meter then = this;
    return new Meter() {
      @Override
      public void count(int bytesRead, int bytesWritten) {
        first.count(bytesRead, bytesWritten);
        then.count(bytesRead, bytesWritten);
      }

      @Override
      public void rest() {
        then.rest();
      }

      @Override
      public boolean isBooked() {
        return then.isBooked();
      }
    };
  }
}
