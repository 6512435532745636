package io.coreraid.blocks.internal.container;

import io.coreraid.blocks.internal.node.Node;
import java.io.IOException;

/**
 * The free space on each node that new data never takes. With it, a full store can still record a
 * removal, write a checkpoint, and move live bytes away from dead ones.
 *
 * @param containerBytes the size at which a container is full, on a node that is not small
 * @param checkpointBytes what a new checkpoint of the whole catalog takes on one device
 */
public record Reserve(long containerBytes, long checkpointBytes) {
  /** The whole reserve of a small node in a small store. */
  public static final long LEAST_BYTES = 16 << 20;

  public static final Reserve LEAST = new Reserve(0, 0);

  private static final long LEAST_JOURNAL_BYTES = LEAST_BYTES / 4;
  private static final int CONTAINERS_PER_NODE = 64;

  /** The size at which a container is full on this node. */
  public long containerBytes(Node node) throws IOException {
    return containerBytes == 0
        ? 0
        : Math.min(containerBytes, node.capacityBytes() / CONTAINERS_PER_NODE);
  }

  /** The part that no extent may take. Half of it is for the logs to grow in. */
  public long forJournal() {
    return Math.max(LEAST_JOURNAL_BYTES, 2 * checkpointBytes);
  }

  /** The part that compaction may use. It holds a container, or the node's share of any group. */
  public long forWork(Node node) throws IOException {
    return Math.max(LEAST_BYTES - LEAST_JOURNAL_BYTES, 2 * containerBytes(node));
  }
}
