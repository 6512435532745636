package io.coreraid.blocks.internal.extent;

import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Deque;
import java.util.List;

/**
 * One cell's content: a base extent under later patches, all on one node.
 *
 * @param checksum the CRC32C of the whole content, taken when it was written
 * @param extents oldest first; none if the block is owed to a node and must be rebuilt
 */
public record Block(int node, int length, int checksum, List<Extent> extents) {
  public Block {
    extents = List.copyOf(extents);
  }

  /** A block that parity covers but that no node holds. */
  public static Block owed(int node, int length, int checksum) {
    return new Block(node, length, checksum, List.of());
  }

  public boolean isOwed() {
    return extents.isEmpty();
  }

  /** The content bytes of all extents, including those that later ones hide. */
  public long storedBytes() {
    return extents.stream().mapToLong(Extent::contentBytes).sum();
  }

  /** The block under one more patch, without the extents that no longer show. */
  public Block patched(Extent patch, int newLength, int newChecksum) {
    Deque<Extent> kept = new ArrayDeque<>(List.of(patch));
    BitSet hidden = new BitSet();
    Arrays.stream(patch.chunks()).forEach(hidden::set);
    for (int i = extents.size() - 1; i >= 0; i--) {
      int before = hidden.cardinality();
      Arrays.stream(extents.get(i).chunks()).forEach(hidden::set);
      if (hidden.cardinality() > before) {
        kept.addFirst(extents.get(i));
      }
    }
    if (hidden.nextClearBit(0) != Checksums.chunks(newLength)) {
      throw new IllegalStateException("the patch " + patch + " does not fit " + this);
    }
    return new Block(node, newLength, newChecksum, List.copyOf(kept));
  }
}
