package io.coreraid.blocks.internal.extent;

import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * One cell's content: a base extent under later patches, all on one node.
 *
 * @param checksum the CRC32C of the whole content, taken when it was written
 * @param extents oldest first; none if the block is owed to a node and must be rebuilt
 * @param foreign for a data block that is part of someone else's file, and has no extents
 */
public record Block(
    int node, int length, int checksum, List<Extent> extents, @Nullable ForeignId foreign) {
  /**
   * The node that the catalog records for a foreign block, whose real location only its owner
   * knows.
   */
  public static final int FOREIGN_NODE = Integer.MAX_VALUE;

  public Block(int node, int length, int checksum, List<Extent> extents) {
    this(node, length, checksum, extents, null);
  }

  public static Block of(ForeignId foreign, int length, int checksum) {
    return new Block(FOREIGN_NODE, length, checksum, List.of(), foreign);
  }

  public Block {
    extents = List.copyOf(extents);
  }

  /** A block that parity covers but that no node holds. */
  public static Block owed(int node, int length, int checksum) {
    return new Block(node, length, checksum, List.of());
  }

  public boolean isOwed() {
    return extents.isEmpty() && foreign == null;
  }

  public boolean isForeign() {
    return foreign != null;
  }

  /** What names the block in the record of damage, which only blocks with extents can be in. */
  public Optional<ExtentId> base() {
    return extents.isEmpty() ? Optional.empty() : Optional.of(extents.get(0).id());
  }

  /** The content bytes of all extents, including those that later ones hide. */
  public long storedBytes() {
    long bytes = 0;
    for (Extent extent : extents) {
      bytes += extent.contentBytes();
    }
    return bytes;
  }

  /** The same content in other extents. */
  public Block withExtents(List<Extent> newExtents) {
    return new Block(node, length, checksum, newExtents, foreign);
  }
}
