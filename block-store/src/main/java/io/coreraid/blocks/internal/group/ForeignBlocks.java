package io.coreraid.blocks.internal.group;

import io.coreraid.blocks.internal.extent.ForeignId;
import io.coreraid.blocks.internal.node.Node;
import java.io.IOException;
import java.util.Optional;
import java.util.Set;

/**
 * Reads and puts back foreign blocks: data blocks that parity covers, but that lie in someone
 * else's files. Their owner may change or delete those files at any time, which makes a block
 * <b>stale</b>. Thread-safe.
 */
public interface ForeignBlocks {
  /** For a store whose groups have no foreign blocks. */
  ForeignBlocks NONE =
      new ForeignBlocks() {
        @Override
        public Optional<Set<String>> holders(ForeignId foreign) {
          return Optional.empty();
        }

        @Override
        public Input open(ForeignId foreign, int length) {
          throw new IllegalStateException("the store has no foreign blocks");
        }

        @Override
        public Node.Output restore(ForeignId foreign, int length, int node) {
          throw new IllegalStateException("the store has no foreign blocks");
        }

        @Override
        public void refresh() {}
      };

  /** A block being read. Every read is checked against the owner's own checksums. */
  interface Input extends Node.Input {
    /** Tells the owner that the copy which was last read is corrupt. */
    void reportCorrupt() throws IOException;
  }

  /**
   * The {@linkplain Node#identity identities} of the nodes with a sound copy, or empty if the block
   * is stale. The answer may be a second old.
   */
  Optional<Set<String>> holders(ForeignId foreign) throws IOException;

  /** Reads the first {@code length} bytes. Does no I/O until the first read. */
  Input open(ForeignId foreign, int length);

  /**
   * Begins a new copy on a member. The owner does not see it before {@code sync}, and closing
   * without a sync drops it.
   */
  Node.Output restore(ForeignId foreign, int length, int node) throws IOException;

  /**
   * Looks up many files at once. Until the next call, answers about them may be some seconds old.
   */
  default void prefetch(Set<Long> inodes) throws IOException {}

  /** Forgets the cached answers of {@link #holders}. */
  void refresh();
}
