package io.coreraid.store.internal.engine;

import java.io.IOException;

/** Gives queries a snapshot. Two queries may see different versions of the store. */
public interface Snapshots {
  <T> T query(Snapshot.Work<T> work) throws IOException;
}
