package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.group.ExtentSpace;
import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.blocks.internal.group.NodeFailure;
import io.coreraid.store.internal.catalog.Entry;
import java.io.IOException;
import java.util.List;
import java.util.Set;

/** Where a transaction commits: straight to the journal, or through a {@link SharedWriter}. */
interface CommitTarget {
  /** The nodes that take new extents. */
  Set<Integer> writableNodes();

  ExtentSpace space();

  /** Whether these changes would be indexed in slices, around their commit. */
  default boolean stages(List<Entry> changes) {
    return false;
  }

  /**
   * Stops giving extents to a node that has refused one. False if the caller will be run again
   * instead.
   */
  default boolean tryExclude(NodeFailure failure) throws IOException {
    return false;
  }

  /** Once this returns the changes are durable, and so are their extents in the logs. */
  void commit(List<Entry> changes, NewExtents.Written written) throws IOException;

  /**
   * Gives space back, or leaves that for later, and returns whether the goal was reached. A failure
   * does not affect the commit before it.
   */
  default boolean reclaim(Reclaimer.Goal goal) {
    return false;
  }

  /** Ends the transaction, and deletes the files that it began and that nothing uses. */
  void finish(Set<NodeFile> uncommitted) throws IOException;
}
