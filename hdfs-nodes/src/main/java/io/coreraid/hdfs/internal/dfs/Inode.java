package io.coreraid.hdfs.internal.dfs;

import org.apache.hadoop.hdfs.protocol.HdfsFileStatus;

/**
 * A file or a directory, as HDFS lists it.
 *
 * @param blockBytes the size at which a file's blocks are cut
 * @param mode its permission bits
 * @param tier where its storage policy keeps its last replica
 */
public record Inode(
    long id,
    String path,
    Kind kind,
    long length,
    long blockBytes,
    int replication,
    long modifiedMillis,
    int mode,
    Tier tier) {

  /** The type of an inode and, for a file, how HDFS stores it. */
  public enum Kind {
    /** A file of replicated blocks. */
    PLAIN,
    ERASURE_CODED,
    ENCRYPTED,
    DIRECTORY,
    LINK
  }

  static Inode of(String path, HdfsFileStatus status) {
    return new Inode(
        status.getFileId(),
        path,
        kindOf(status),
        status.getLen(),
        status.getBlockSize(),
        status.getReplication(),
        status.getModificationTime(),
        status.getPermission().toShort() & 0777,
        Tier.ofPolicy(status.getStoragePolicy()));
  }

  /** Whether the absolute {@code path} is {@code directory} or lies under it. */
  public static boolean isWithin(String path, String directory) {
    return directory.equals("/") || path.equals(directory) || path.startsWith(directory + "/");
  }

  /** A name that follows the file through renames. */
  static String byId(long id) {
    return "/.reserved/.inodes/" + id;
  }

  private static Kind kindOf(HdfsFileStatus status) {
    if (status.isSymlink() || status.isDirectory()) {
      return status.isSymlink() ? Kind.LINK : Kind.DIRECTORY;
    }
    if (status.getFileEncryptionInfo() != null) {
      return Kind.ENCRYPTED;
    }
    return status.getErasureCodingPolicy() != null ? Kind.ERASURE_CODED : Kind.PLAIN;
  }
}
