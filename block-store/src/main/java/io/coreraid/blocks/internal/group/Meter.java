package io.coreraid.blocks.internal.group;

/** Hears of block content as it moves to and from nodes, on any thread, and may slow it down. */
public interface Meter {
  Meter NONE = (bytesRead, bytesWritten) -> {};

  void count(int bytesRead, int bytesWritten);

  /** Called between the steps of a long operation, when waiting holds up nobody else. */
  default void rest() {}

  /** Whether the I/O has a booking, and should not queue behind that which has none. */
  default boolean isBooked() {
    return false;
  }

  /** This meter, with another hearing each count first. */
  default Meter after(Meter first) {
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
