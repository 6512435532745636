package io.coreraid.store.internal.catalog;

import io.coreraid.codec.model.Shape;

/**
 * What was chosen when the store was made.
 *
 * @param keyId the id of the key that encrypts it; 0 if it is not encrypted
 */
public record Settings(long store, Shape shape, int blockBytes, long keyId) {
  public boolean encrypted() {
    return keyId != 0;
  }

  /** The bytes of data in a full row, without parity. */
  public long rowBytes() {
    return (long) shape.k() * blockBytes;
  }

  /** The bytes of data in a full group, without parity. */
  public long groupBytes() {
    return shape.t() * rowBytes();
  }
}
