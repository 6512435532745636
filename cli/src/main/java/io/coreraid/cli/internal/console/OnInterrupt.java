package io.coreraid.cli.internal.console;

/** Runs a cleanup action if the JVM shuts down, as on Ctrl-C, before this object is closed. */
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
   * Whether a cleanup action has begun. A command's later failures are side effects of the cleanup,
   * and are not worth a message.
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
