package io.coreraid.cli.internal.console;

import java.io.Closeable;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** A temporary directory that is deleted on closing, or when the process is interrupted. */
public final class TempDirectory implements Closeable {
  private final Path path = Files.createTempDirectory("coreraid-");
  private final OnInterrupt onInterrupt = new OnInterrupt(this::deleteWhileInUse);

  public TempDirectory() throws IOException {}

  /**
   * Renames the directory before deleting it, so that the command, which is still running, cannot
   * add files to it.
   */
  private void deleteWhileInUse() {
    Path doomed = Path.of(path + ".deleted");
    deleteTree(path.toFile().renameTo(doomed.toFile()) ? doomed : path);
  }

  public Path path() {
    return path;
  }

  /** Deletes what it can, and follows no link. */
  public static void deleteTree(Path path) {
    File[] children = Files.isSymbolicLink(path) ? null : path.toFile().listFiles();
    for (int i = 0; children != null && i < children.length; i++) {
      deleteTree(children[i].toPath());
    }
    path.toFile().delete();
  }

  @Override
  public void close() {
    deleteTree(path);
    onInterrupt.close();
  }
}
