package io.coreraid.testing;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** This process's open files, which shows those that have been unlinked too. */
public final class OpenFileNames {
  private OpenFileNames() {}

  public static List<Path> under(Path directory) throws IOException {
    List<Path> names = new ArrayList<>();
    for (File descriptor : new File("/proc/self/fd").listFiles()) {
      try {
        names.add(Files.readSymbolicLink(descriptor.toPath()));
      } catch (NoSuchFileException e) {
        // It has been closed meanwhile.
      }
    }
    return names.stream().filter(name -> name.startsWith(directory)).toList();
  }
}
