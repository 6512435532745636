package io.coreraid.blocks.internal.group;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import java.io.IOException;

/** The cause of a failed write, with the id of the node that failed. */
public final class NodeFailure extends IOException {
  private static final long serialVersionUID = 1;

  private final int node;

  /** The error for a write to a node that failed. */
  public static StoreException.DiskFailure writing(int id, Node node, IOException cause) {
    return new StoreException.DiskFailure(
        "cannot write to node " + id + " (" + node.location() + "): " + Failures.describe(cause),
        new NodeFailure(id, cause));
  }

  private NodeFailure(int node, IOException cause) {
    super(Failures.describe(cause), cause);
    this.node = node;
  }

  public int node() {
    return node;
  }
}
