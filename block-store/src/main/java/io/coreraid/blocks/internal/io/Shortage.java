package io.coreraid.blocks.internal.io;

import io.coreraid.error.StoreException;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.Optional;

/**
 * This process has run out of descriptors, memory or threads, which says nothing about any node or
 * block. It is unchecked, so that no code that works around a bad node can take it for one.
 */
public final class Shortage extends RuntimeException {
  private static final long serialVersionUID = 1;
  private static final int MAX_CAUSES = 16;
  private static final int SPARE_DESCRIPTORS = 4;

  private Shortage(String message, Throwable cause) {
    super(message, cause);
  }

  /** The shortage that a failure or any of its causes shows. */
  public static Optional<Shortage> behind(Throwable failure) {
    Throwable cause = failure;
    for (int i = 0; cause != null && i < MAX_CAUSES; i++, cause = cause.getCause()) {
      String text = String.valueOf(cause.getMessage());
      if (cause instanceof Shortage known) {
        return Optional.of(known);
      }
      if (text.endsWith("Too many open files") || text.endsWith("Too many open files in system")) {
        return Optional.of(
            new Shortage(
                "this process has too many open files; raise the limit with 'ulimit -n'", cause));
      }
      if (cause instanceof OutOfMemoryError && text.contains("native thread")) {
        return Optional.of(
            new Shortage(
                "this process cannot start another thread; raise the limit with 'ulimit -u'",
                cause));
      }
      if (cause instanceof OutOfMemoryError || text.endsWith("Cannot allocate memory")) {
        return Optional.of(ofMemory(cause));
      }
    }
    return Optional.empty();
  }

  public static Shortage ofMemory(Throwable cause) {
    return new Shortage(
        "out of memory; give the JVM more, for example with CORERAID_OPTS=-Xmx4g", cause);
  }

  /** Throws the shortage behind a failure, if there is one. */
  public static void throwIfBehind(Throwable failure) {
    Optional<Shortage> shortage = behind(failure);
    if (shortage.isPresent()) {
      throw shortage.get();
    }
  }

  /**
   * Throws if descriptors have run out. For after a failure whose message does not give its cause.
   */
  public static void requireSpareDescriptors() {
    openNested(SPARE_DESCRIPTORS);
  }

  /** Runs work that changes nothing when it throws, and reports a shortage as "busy". */
  public static <T> T asBusy(Pipeline.Task<T> work) throws IOException {
    try {
      return work.run();
    } catch (Shortage shortage) {
      throw shortage.toBusy();
    } catch (StoreException known) {
      throw known;
    } catch (IOException e) {
      throw behind(e).<IOException>map(Shortage::toBusy).orElse(e);
    }
  }

  /** For when nothing has changed, so that the request can be made again. */
  public StoreException toBusy() {
    StoreException busy = new StoreException.Busy(String.valueOf(getMessage()));
    busy.addSuppressed(this);
    return busy;
  }

  private static void openNested(int count) {
    try (FileChannel held = FileChannel.open(Path.of("/dev/null"))) {
      if (count > 1 && held.isOpen()) {
        openNested(count - 1);
      }
    } catch (IOException e) {
      throwIfBehind(e);
    }
  }
}
