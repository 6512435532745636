package io.coreraid.blocks.internal.group;

/** Hears of block content as it moves to and from nodes, on any thread, and may slow it down. */
public interface Meter {
  Meter NONE = (bytesRead, bytesWritten) -> {};

  void count(int bytesRead, int bytesWritten);

  /** Called between the steps of a long operation, when waiting holds up nobody else. */
  default void rest() {}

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
    };
  }
}
