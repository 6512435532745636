package io.coreraid.cli.internal.console;

/** Clears up if the process is told to stop, as by Ctrl-C, before this is closed. */
public final class OnInterrupt implements AutoCloseable {
  private static volatile boolean interrupted;

  private final Thread hook;

  public OnInterrupt(Runnable clearUp) {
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
  public static boolean hasHappened() {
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
