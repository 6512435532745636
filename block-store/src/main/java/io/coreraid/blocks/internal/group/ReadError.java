package io.coreraid.blocks.internal.group;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.node.Node;
import java.io.IOException;

/** A node that is there failed to read. That may pass, and proves nothing about the block. */
final class ReadError extends IOException {
  private static final long serialVersionUID = 1;

  /** A hang stays what it is. */
  static IOException of(IOException cause) {
    return cause instanceof Node.Hung ? cause : new ReadError(cause);
  }

  private ReadError(IOException cause) {
    super(Failures.describe(cause), cause);
  }
}
