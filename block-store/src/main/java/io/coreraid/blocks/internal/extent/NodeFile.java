package io.coreraid.blocks.internal.extent;

import java.util.Comparator;

/** A file on a node. */
public record NodeFile(int node, String path) {
  /** The node id of a journal that is kept apart from the members. */
  public static final int JOURNAL = -1;

  public static final Comparator<NodeFile> ORDER =
      Comparator.comparingInt(NodeFile::node).thenComparing(NodeFile::path);
}
