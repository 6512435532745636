package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.store.internal.catalog.Entry;
import java.io.IOException;
import java.util.List;
import java.util.Set;

/** Where a transaction commits: straight to the journal, or through a {@link SharedWriter}. */
interface CommitTarget {
  /** The nodes that take new extents. */
  Set<Integer> writableNodes();

  /** Once this returns the changes are durable. */
  void commit(List<Entry> changes, Set<NewExtents.Placed> garbage) throws IOException;

  /**
   * Collects garbage and writes a checkpoint if one is due, or leaves both for later. A failure
   * here does not affect the commit before it.
   */
  void tidyUp();

  /** Replaces the journal on some nodes by a checkpoint, and returns its size in bytes. */
  long checkpoint(Set<Integer> targets) throws IOException;

  /** Ends the transaction, and deletes the extents that it wrote and did not commit. */
  void finish(List<NewExtents.Placed> uncommitted) throws IOException;
}
