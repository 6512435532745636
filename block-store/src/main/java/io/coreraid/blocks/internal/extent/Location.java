package io.coreraid.blocks.internal.extent;

import java.util.HexFormat;
import java.util.regex.Pattern;

/**
 * Where on its node an extent lies.
 *
 * @param file the id of the container, or the number of the segment
 * @param bytes the length of the content and the footer
 */
public record Location(Kind kind, long file, long offset, int bytes) {
  /** The kinds of file that hold extents. Their order is part of the format. */
  public enum Kind {
    /** A file with one extent, which only format 1 wrote. */
    OWN_FILE(ExtentId.ROOT),
    CONTAINER("containers"),
    SEGMENT("log");

    private static final Pattern FILE_NAME = Pattern.compile("[0-7][0-9a-f]{15}");

    private final String directory;

    Kind(String directory) {
      this.directory = directory;
    }

    public String directory() {
      return directory;
    }

    /** The path of a container or a segment within its node. */
    public String path(long file) {
      return directory + "/" + HexFormat.of().toHexDigits(file);
    }

    /** Whether a name in {@link #directory} is that of a container or a segment. */
    public static boolean isFileName(String name) {
      return FILE_NAME.matcher(name).matches();
    }
  }

  public long end() {
    return offset + bytes;
  }

  /** Whichever of two places in one log was written first. */
  public static Location earlier(Location a, Location b) {
    return a.file < b.file || (a.file == b.file && a.offset <= b.offset) ? a : b;
  }
}
