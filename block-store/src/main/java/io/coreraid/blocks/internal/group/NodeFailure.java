package io.coreraid.blocks.internal.group;

import io.coreraid.blocks.internal.io.Failures;
import java.io.IOException;

/** The cause of a failed write, with the id of the node that failed. */
public final class NodeFailure extends IOException {
  private static final long serialVersionUID = 1;

  private final int node;

  NodeFailure(int node, IOException cause) {
    super(Failures.describe(cause), cause);
    this.node = node;
  }

  public int node() {
    return node;
  }
}
