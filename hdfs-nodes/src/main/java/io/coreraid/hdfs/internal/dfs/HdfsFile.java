package io.coreraid.hdfs.internal.dfs;

import io.coreraid.blocks.internal.extent.ForeignId;
import java.util.List;

/**
 * A file and its blocks at one moment.
 *
 * @param open whether it is being written, so that its last block may yet change
 */
public record HdfsFile(Inode inode, boolean open, List<Piece> pieces) {

  /** One block of the file. */
  public record Piece(ForeignId foreign, long length, ReplicaSet replicas) {}

  public boolean lacksABlock() {
    return pieces.stream()
        .limit(Math.max(0, pieces.size() - (open ? 1 : 0)))
        .anyMatch(piece -> piece.replicas.sound().isEmpty());
  }
}
