package io.coreraid.blocks.internal.io;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.util.Objects;

/** Puts I/O failures into words, and cleans up after them. */
public final class Failures {
  private Failures() {}

  /**
   * Returns a message with both the file and the cause. The JDK's commonest file exceptions name
   * only the file.
   */
  public static String describe(IOException failure) {
    String message = Objects.toString(failure.getMessage(), failure.getClass().getSimpleName());
    if (failure instanceof NoSuchFileException) {
      return message + ": no such file or directory";
    }
    if (failure instanceof AccessDeniedException) {
      return message + ": permission denied";
    }
    if (failure instanceof FileAlreadyExistsException) {
      return message + ": a file is in the way";
    }
    return failure instanceof NotDirectoryException ? message + ": not a directory" : message;
  }

  /** Runs work, and closes the resource only if that throws. */
  public static <T> T closingOnFailure(Closeable resource, Pipeline.Task<T> work)
      throws IOException {
    try {
      return work.run();
    } catch (IOException | RuntimeException | OutOfMemoryError e) {
      try (resource) {
        throw e;
      }
    }
  }
}
