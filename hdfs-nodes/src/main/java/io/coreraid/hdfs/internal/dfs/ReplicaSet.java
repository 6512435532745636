package io.coreraid.hdfs.internal.dfs;

import java.util.List;
import java.util.Set;

/**
 * A block's replicas, by the identities of their DataNodes.
 *
 * @param sound those that answer, and are not known as corrupt
 * @param listed all that the NameNode names
 * @param lasting how many of the sound ones are on DataNodes that are in service
 * @param wanted the file's replication
 */
public record ReplicaSet(List<String> sound, Set<String> listed, int lasting, int wanted) {
  /** Whether HDFS is about to delete some, and nobody can tell which. */
  public boolean hasSurplus() {
    return lasting > wanted;
  }
}
