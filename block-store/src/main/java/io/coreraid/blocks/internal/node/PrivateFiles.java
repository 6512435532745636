package io.coreraid.blocks.internal.node;

import static java.util.Objects.requireNonNull;

import io.coreraid.error.StoreException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermissions;

/** Files that only their owner may read. */
public final class PrivateFiles {
  private PrivateFiles() {}

  /**
   * Replaces a file atomically and durably. Other users can never read it, even while it is
   * written.
   */
  public static void write(Path file, String text) throws IOException {
    Path directory = requireNonNull(file.getParent());
    if (!Files.isDirectory(directory)) {
      Files.createDirectories(
          directory,
          PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rwx------")));
      DirectoryNode.sync(requireNonNull(directory.getParent()));
    }
    Path partial =
        Files.createTempFile(
            directory,
            ".",
            ".partial",
            PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------")));
    try {
      Files.writeString(partial, text, StandardOpenOption.WRITE, StandardOpenOption.SYNC);
      Files.move(partial, file, StandardCopyOption.ATOMIC_MOVE);
    } finally {
      Files.deleteIfExists(partial);
    }
    DirectoryNode.sync(directory);
  }

  public static void requirePrivate(Path file) throws IOException {
    if (!PosixFilePermissions.toString(Files.getPosixFilePermissions(file)).endsWith("------")) {
      throw new StoreException.Invalid(
          file + " holds a secret and is open to others; run 'chmod 600' on it");
    }
  }
}
