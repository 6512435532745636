package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.store.internal.catalog.Entry;
import java.io.IOException;
import java.util.List;
import java.util.Set;

/** Where a transaction's changes go. */
interface CommitTarget {
  /** The nodes that take new extents. */
  Set<Integer> writableNodes();

  /** Once this returns the changes are durable. */
  void commit(List<Entry> changes, Set<NewExtents.Placed> garbage) throws IOException;

  /** The upkeep that follows a commit. Its failure takes nothing from the commit. */
  void tidyUp();

  /** Replaces the journal on some nodes by a snapshot, and returns its size. */
  long checkpoint(Set<Integer> targets) throws IOException;

  /** Ends the transaction, and deletes the extents that it wrote and did not commit. */
  void finish(List<NewExtents.Placed> uncommitted) throws IOException;
}
