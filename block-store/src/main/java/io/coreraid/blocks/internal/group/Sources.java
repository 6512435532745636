package io.coreraid.blocks.internal.group;

import io.coreraid.blocks.internal.extent.Source;
import io.coreraid.blocks.internal.node.Node;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/** The way to data blocks that lie in other people's files. Thread-safe. */
public interface Sources {
  /** For a store on directories, whose groups have no such blocks. */
  Sources NONE =
      new Sources() {
        @Override
        public Optional<Copies> find(Source source) {
          return Optional.empty();
        }

        @Override
        public Input open(Source source, int length) {
          throw new IllegalStateException("the store is not on HDFS");
        }

        @Override
        public Node.Output restore(Source source, int length, int node) {
          throw new IllegalStateException("the store is not on HDFS");
        }

        @Override
        public void move(Source source, String from, int node) {
          throw new IllegalStateException("the store is not on HDFS");
        }

        @Override
        public void refresh() {}
      };

  /**
   * A block's replicas, by the identities of their DataNodes.
   *
   * @param sound those that answer, and are not known as corrupt
   * @param listed all that the NameNode names
   * @param lasting how many of the sound ones are on DataNodes that are in service
   * @param wanted the file's replication
   */
  record Copies(List<String> sound, Set<String> listed, int lasting, int wanted) {
    /** Whether HDFS is about to delete some, and nobody can tell which. */
    public boolean hasSurplus() {
      return lasting > wanted;
    }
  }

  /** A block being read. Every read is checked against HDFS's own checksums. */
  interface Input extends Node.Input {
    /** Tells HDFS that the replica last read is corrupt. */
    void condemn() throws IOException;
  }

  /**
   * Empty if the file is gone, or no longer has these bytes there. The answer may be a second old.
   */
  Optional<Copies> find(Source source) throws IOException;

  /** Reads the first {@code length} bytes. Touches nothing until it is read. */
  Input open(Source source, int length);

  /**
   * Begins a replica on a member. HDFS does not hear of it before {@code sync}, which returns once
   * the NameNode lists it. Closing without that drops it.
   */
  Node.Output restore(Source source, int length, int node) throws IOException;

  /** Copies a replica to a member, and has HDFS delete the old one some time later. */
  void move(Source source, String from, int node) throws IOException;

  /** Makes the next answers come from the NameNode. */
  void refresh();
}
