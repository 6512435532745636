package io.coreraid.cli;

/** Clears up if the process is told to stop, as by Ctrl-C, before this is closed. */
final class OnInterrupt implements AutoCloseable {
  private static volatile boolean interrupted;

  private final Thread hook;

  OnInterrupt(Runnable clearUp) {
    hook =
        new Thread(
            () -> {
              interrupted = true;
              clearUp.run();
            });
    Runtime.getRuntime().addShutdownHook(hook);
  }

  /**
   * Once true, failures are only the clearing up seen from the command, and not worth a message.
   */
  static boolean hasHappened() {
    return interrupted;
  }

  @Override
  public void close() {
    try {
      Runtime.getRuntime().removeShutdownHook(hook);
    } catch (IllegalStateException alreadyStopping) {
      // The hook is running.
    }
  }
}
