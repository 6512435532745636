package io.coreraid.store.internal.catalog;

import java.nio.ByteBuffer;

/**
 * Thrown in place of waiting for an entry that a concurrent transaction holds, after {@link
 * WriteBatch#neverWait}.
 */
public final class Contended extends RuntimeException {
  private static final long serialVersionUID = 1;

  private final byte[] key;

  Contended(byte[] key) {
    super(null, null, false, false);
    this.key = key;
  }

  /** The key of the entry that could not be claimed. */
  public ByteBuffer key() {
    return ByteBuffer.wrap(key);
  }
}
