package io.coreraid.store.internal.engine;

import static io.coreraid.store.internal.nodes.NodeSet.Keepers.majorityOf;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.journal.Fanout;
import io.coreraid.store.internal.nodes.NodeSet;
import java.io.IOException;
import java.util.Map;
import java.util.Set;

/**
 * How many of the journal's keepers a commit needs. Without {@code needsMajority}, one is enough.
 */
record Quorum(NodeSet members, Fanout nodes, boolean needsMajority) {

  boolean isMetBy(Set<Integer> keepers) {
    return nodes.nodes(keepers).size() >= needed(keepers);
  }

  void require(Set<Integer> keepers) throws StoreException {
    if (isMetBy(keepers)) {
      return;
    }
    for (Map.Entry<Integer, IOException> failure : nodes.failures().entrySet()) {
      if (keepers.contains(failure.getKey())) {
        throw new StoreException.DiskFailure(
            "cannot write the journal"
                + (members.keepers().areMembers()
                    ? " to enough nodes; node " + failure.getKey()
                    : "")
                + ": "
                + Failures.describe(failure.getValue()),
            failure.getValue());
      }
    }
    throw new StoreException.Refused(
        "only "
            + nodes.nodes(keepers).size()
            + " of "
            + keepers.size()
            + " nodes "
            + (keepers.size() < members.members().size() ? "that keep the journal " : "")
            + "are online, and a change needs "
            + needed(keepers)
            + "; mount the others, or use 'coreraid node replace'");
  }

  private int needed(Set<Integer> keepers) {
    return needsMajority ? majorityOf(keepers) : 1;
  }
}
