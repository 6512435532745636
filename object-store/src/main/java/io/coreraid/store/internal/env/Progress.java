package io.coreraid.store.internal.env;

/** Receives an operation's progress. It may be called from any thread. */
public interface Progress {
  Progress NONE =
      new Progress() {
        @Override
        public void expect(long bytes) {}

        @Override
        public void advance(long bytes) {}
      };

  /** Adds to the bytes that the operation will handle. */
  void expect(long bytes);

  void advance(long bytes);
}
