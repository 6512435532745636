package io.coreraid.store.internal.journal;

import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.store.internal.catalog.Head;
import java.util.List;
import java.util.Map;

/**
 * What a commit or a checkpoint is. Its entries turn the catalog of one commit into that of a
 * later.
 *
 * @param from the sequence number of the earlier commit; 0 if the entries are the whole catalog
 * @param parent the id of the earlier commit, or 0
 * @param keepers the nodes that keep the journal from this commit on; empty if all do
 * @param logged for each node whose log takes extents of this commit, where they start
 */
public record Stamp(
    long store,
    long sequence,
    long id,
    long from,
    long parent,
    List<Integer> keepers,
    Map<Integer, Location> logged) {
  public Head head(boolean adopted) {
    return new Head(sequence, id, adopted, keepers);
  }

  /** Whether an extent on this node was written with the commit, and not synced before it. */
  boolean logs(int node, Location location) {
    Location first = logged.get(node);
    return first != null
        && location.kind() == Location.Kind.SEGMENT
        && Location.earlier(first, location).equals(first);
  }
}
