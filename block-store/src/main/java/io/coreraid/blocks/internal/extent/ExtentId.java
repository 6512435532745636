package io.coreraid.blocks.internal.extent;

import io.coreraid.codec.model.Cell;
import java.util.HexFormat;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * The name of an extent's file.
 *
 * @param nonce random, so that no name is ever used for two contents
 */
public record ExtentId(long group, Cell cell, long nonce) {
  public static final String ROOT = "extents";

  private static final int GROUPS_PER_DIRECTORY = 256;
  private static final Pattern PATH =
      Pattern.compile(ROOT + "/\\d+/g(\\d{1,18})-r(\\d{1,3})-c(\\d{1,3})-([0-9a-f]{16})");

  /** The file's path within its node. */
  public String path() {
    return ROOT
        + "/"
        + group / GROUPS_PER_DIRECTORY
        + "/g"
        + group
        + "-r"
        + cell.row()
        + "-c"
        + cell.column()
        + "-"
        + HexFormat.of().toHexDigits(nonce);
  }

  /** The extent that a path names, if it is an extent's. */
  public static Optional<ExtentId> parse(String path) {
    Matcher parts = PATH.matcher(path);
    if (!parts.matches()) {
      return Optional.empty();
    }
    Cell cell = new Cell(Integer.parseInt(parts.group(2)), Integer.parseInt(parts.group(3)));
    ExtentId id =
        new ExtentId(
            Long.parseLong(parts.group(1)), cell, HexFormat.fromHexDigitsToLong(parts.group(4)));
    return Optional.of(id).filter(parsed -> parsed.path().equals(path));
  }
}
