package io.coreraid.hdfs.internal.dfs;

import java.util.List;
import java.util.Set;

/**
 * A block's replicas, by the identities of their DataNodes.
 *
 * @param sound the DataNodes that answer, and whose replica is not known to be corrupt
 * @param listed all the DataNodes that the NameNode lists for the block
 * @param inService how many of the sound replicas are on DataNodes that are in service
 * @param wanted the file's replication
 * @param tier where the file's storage policy keeps its last replica
 * @param onTier the sound replicas that are there
 */
public record ReplicaSet(
    List<String> sound,
    Set<String> listed,
    int inService,
    int wanted,
    Tier tier,
    List<String> onTier) {
  /**
   * Whether the block is over-replicated, so that HDFS is about to delete replicas of its own
   * choosing.
   */
  public boolean hasSurplus() {
    return inService > wanted;
  }
}
