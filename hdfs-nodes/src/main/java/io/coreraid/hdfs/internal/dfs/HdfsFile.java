package io.coreraid.hdfs.internal.dfs;

import io.coreraid.blocks.internal.extent.ForeignId;
import java.util.List;

/**
 * A file and its blocks at one moment.
 *
 * @param open whether it is being written, so that its last block may yet change
 */
public record HdfsFile(Inode inode, boolean open, List<FileBlock> blocks) {

  /** One block of the file. */
  public record FileBlock(ForeignId foreign, long length, ReplicaSet replicas) {}

  public boolean lacksABlock() {
    return blocks.stream()
        .limit(Math.max(0, blocks.size() - (open ? 1 : 0)))
        .anyMatch(piece -> piece.replicas.sound().isEmpty());
  }
}
