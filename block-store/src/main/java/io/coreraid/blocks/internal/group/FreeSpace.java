package io.coreraid.blocks.internal.group;

import io.coreraid.blocks.internal.container.Reserve;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Node;
import java.io.IOException;
import java.util.Optional;

/** How much one operation may write to each node. Thread-safe. */
public final class FreeSpace {
  private final BlockIo io;
  private volatile Reserve reserve = Reserve.LEAST;
  private volatile boolean freesSpace;

  FreeSpace(BlockIo io) {
    this.io = io;
  }

  /**
   * Whether the node is online, and can take this much content and keep its reserve of free space.
   */
  public boolean hasRoom(int node, long bytes) {
    return whyNoRoom(node, bytes).isEmpty();
  }

  /** The bytes that new extents may take on a node; negative if its reserve has been drawn on. */
  public long room(int id) throws IOException {
    Node node = io.node(id);
    return node.freeBytes() - reserve.forJournal() - (freesSpace ? 0 : reserve.forWork(node));
  }

  /** Like {@link #room}, but 0 for a node that is out of reach. */
  public long roomIfAny(int id) {
    try {
      return Math.max(0, room(id));
    } catch (IOException e) {
      return 0;
    }
  }

  public Reserve reserve() {
    return reserve;
  }

  public void setReserve(Reserve newReserve) {
    reserve = newReserve;
  }

  /** Runs work that frees more space than it takes, and so may use the reserve for such work. */
  public <T> T freeingSpace(Pipeline.Task<T> work) throws IOException {
    freesSpace = true;
    try {
      return work.run();
    } finally {
      freesSpace = false;
    }
  }

  /** Why the node cannot take this much content, as a phrase such as "is full"; empty if it can. */
  public Optional<String> whyNoRoom(int node, long bytes) {
    try {
      return room(node) >= bytes ? Optional.empty() : Optional.of("is full");
    } catch (IOException e) {
      return Optional.of("is out of reach (" + Failures.describe(e) + ")");
    }
  }
}
