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
   * Gives a file that root has just made under {@code directory}, and any root-owned directories in
   * between, to the owner of {@code directory}. Does nothing unless this process runs as root.
   */
  public static void chownToDirectoryOwner(Path made, Path directory) throws IOException {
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
