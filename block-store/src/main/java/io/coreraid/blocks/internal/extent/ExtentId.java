package io.coreraid.blocks.internal.extent;

import io.coreraid.codec.model.Cell;
import java.util.HexFormat;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The name of an extent, which stays when the extent is moved.
 *
 * @param nonce random, so that no name is ever used for two contents
 */
public record ExtentId(long group, Cell cell, long nonce) {
  public static final String ROOT = "extents";

  private static final int GROUPS_PER_DIRECTORY = 256;
  private static final Pattern PATH =
      Pattern.compile(ROOT + "/\\d+/g(\\d{1,18})-r(\\d{1,3})-c(\\d{1,3})-([0-9a-f]{16})");

  /** The nonce is random, so it serves alone. */
  @Override
  public int hashCode() {
    return Long.hashCode(nonce);
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof ExtentId id
        && nonce == id.nonce
        && group == id.group
        && cell.equals(id.cell);
  }

  /** The name as text. For an extent of format 1 it is also the path of its file. */
  public String path() {
    return pathPrefix(group)
        + "r"
        + cell.row()
        + "-c"
        + cell.column()
        + "-"
        + HexFormat.of().toHexDigits(nonce);
  }

  /** What the {@linkplain #path paths} of all a group's extents start with. */
  public static String pathPrefix(long group) {
    return ROOT + "/" + group / GROUPS_PER_DIRECTORY + "/g" + group + "-";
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
