package io.coreraid.blocks.internal.extent;

/**
 * Some ranges of a block, as they were at one time: their bytes back to back, then a {@link Footer}
 * that says which ranges they are. Content comes first so that it can be streamed.
 *
 * @param xor whether its bytes are added to those of older extents, and do not replace them
 */
public record Extent(ExtentId id, boolean xor, int contentBytes, Location location) {
  /** The path within its node of the file that holds it. */
  public String path() {
    return location.kind() == Location.Kind.OWN_FILE
        ? id.path()
        : location.kind().path(location.file());
  }

  public int footerBytes() {
    return location.bytes() - contentBytes;
  }

  public Extent movedTo(Location newLocation) {
    return new Extent(id, xor, contentBytes, newLocation);
  }
}
