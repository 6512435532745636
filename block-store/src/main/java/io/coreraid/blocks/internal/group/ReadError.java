package io.coreraid.blocks.internal.group;

import io.coreraid.blocks.internal.io.Failures;
import java.io.IOException;

/** A node that is there failed to read. That may pass, and proves nothing about the block. */
final class ReadError extends IOException {
  private static final long serialVersionUID = 1;

  ReadError(IOException cause) {
    super(Failures.describe(cause), cause);
  }
}
