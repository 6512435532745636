package io.coreraid.store.internal.catalog;

import io.coreraid.codec.model.Shape;

/** What was chosen when the store was made. */
public record Settings(long store, Shape shape, int blockBytes) {
  /** The data in a full row. */
  public long rowBytes() {
    return (long) shape.k() * blockBytes;
  }

  /** The data in a full group. */
  public long groupBytes() {
    return shape.t() * rowBytes();
  }
}
