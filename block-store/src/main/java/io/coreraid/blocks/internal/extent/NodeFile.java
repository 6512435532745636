package io.coreraid.blocks.internal.extent;

import java.util.Comparator;

/** A file on a node. */
public record NodeFile(int node, String path) {
  public static final Comparator<NodeFile> ORDER =
      Comparator.comparingInt(NodeFile::node).thenComparing(NodeFile::path);
}
