package io.coreraid.hdfs.internal.dfs;

/** Where a node's new files go. */
sealed interface ReplicaPlacement {
  /** On several DataNodes, whichever they are. */
  record Replicated(int copies) implements ReplicaPlacement {}

  /** On one DataNode, each file of up to about {@code blockBytes} as one HDFS block. */
  record Pinned(Host host, int blockBytes) implements ReplicaPlacement {
    /** With room for the footer: a thousandth more, and some for its ranges. */
    long hdfsBlockBytes() {
      return ((blockBytes >> 20) + 2L) << 20;
    }
  }
}
