package io.coreraid.hdfs.internal.dfs;

/** Where a node's new files go. */
sealed interface ReplicaPlacement {
  /** On several DataNodes, whichever they are. */
  record Replicated(int copies) implements ReplicaPlacement {}

  /** On one DataNode, each file of up to about {@code blockBytes} as one HDFS block. */
  record Pinned(Host host, int blockBytes) implements ReplicaPlacement {
    /**
     * The HDFS block size for an extent: {@code blockBytes} and at least 1 MiB more, for the
     * footer's checksums and ranges.
     */
    long hdfsBlockBytes() {
      return ((blockBytes >> 20) + 2L) << 20;
    }
  }
}
