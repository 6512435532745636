package io.coreraid.blocks.internal.node;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** Keeps one command under {@code sudo} from locking a store's own user out of it. */
public final class Owners {
  private static final boolean ROOT = "root".equals(System.getProperty("user.name"));

  private Owners() {}

  /**
   * If root has just made a file in a directory, gives it and its parents there to the directory's
   * owner.
   */
  public static void handOver(Path made, Path directory) throws IOException {
    if (!ROOT || Files.getAttribute(directory, "unix:uid").equals(0)) {
      return;
    }
    Object owner = Files.getAttribute(directory, "unix:uid");
    for (Path path = made; path != null && !path.equals(directory); path = path.getParent()) {
      if (Files.getAttribute(path, "unix:uid", NOFOLLOW_LINKS).equals(0)) {
        Files.setAttribute(path, "unix:uid", owner, NOFOLLOW_LINKS);
      }
    }
  }
}
