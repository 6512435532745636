package io.coreraid.raid.internal.inplace;

import io.coreraid.codec.model.Shape;
import io.coreraid.hdfs.internal.dfs.HdfsFile;
import io.coreraid.hdfs.internal.dfs.Inode;
import io.coreraid.store.internal.catalog.Limits;
import java.util.Optional;

/** Why a file is left alone. */
public enum SkipReason {
  OPEN("open for writing"),
  TOO_YOUNG("changed more recently than the policy's modTimePeriod"),
  ERASURE_CODED("already erasure-coded by HDFS"),
  TOO_SMALL("too small to gain"),
  ENCRYPTED("in an encryption zone"),
  SNAPSHOTTABLE("under a directory that allows snapshots, which would outlive its parity"),
  NARROW_TIER("its storage policy names a type of storage that too few DataNodes have"),
  ODD_BLOCKS("has an empty block, or one of more than 256 MiB"),
  DAMAGED("has a lost block"),
  LOW_REPLICATION("has fewer replicas than the policy's srcReplication"),
  EXCLUDED("its policy has shouldRaid false"),
  LEAVING("on its way back to replication"),
  PARITY("holds parity"),
  LINK("a symbolic link");

  /** Parity must cost less than this many replicas, whatever the file has now. */
  private static final int USUAL_REPLICATION = 3;

  private final String text;

  SkipReason(String text) {
    this.text = text;
  }

  public String text() {
    return text;
  }

  /** The reason to skip a file, if any, that a directory listing alone reveals. */
  static Optional<SkipReason> of(Inode inode, Shape shape, int replication) {
    return switch (inode.kind()) {
      case ERASURE_CODED -> Optional.of(ERASURE_CODED);
      case ENCRYPTED -> Optional.of(ENCRYPTED);
      case LINK, DIRECTORY -> Optional.of(LINK);
      case PLAIN -> gains(inode, shape, replication) ? Optional.empty() : Optional.of(TOO_SMALL);
    };
  }

  /** The reason to skip a file, if any, that only a lookup of its blocks reveals. */
  static Optional<SkipReason> of(HdfsFile file) {
    if (file.open() || file.lacksABlock()) {
      return Optional.of(file.open() ? OPEN : DAMAGED);
    }
    return hasOddBlocks(file) ? Optional.of(ODD_BLOCKS) : Optional.empty();
  }

  /** The reason to skip a file, if any, whose tier has so many DataNodes. */
  static Optional<SkipReason> ofTier(int width, Shape shape) {
    return width < shape.n() ? Optional.of(NARROW_TIER) : Optional.empty();
  }

  static boolean hasOddBlocks(HdfsFile file) {
    return !file.open()
        && file.blocks().stream()
            .anyMatch(piece -> piece.length() == 0 || piece.length() > Limits.MAX_BLOCK_BYTES);
  }

  /**
   * Whether one replica of the file, its rows' parity and its share of the XOR rows take less space
   * than replication does. Any further replicas that a policy keeps for safety are not counted.
   */
  static boolean gains(Inode file, Shape shape, int replication) {
    long rowBytes = shape.k() * Math.max(1, file.blockBytes());
    double parity =
        (double) shape.m()
            * (file.length() / rowBytes * file.blockBytes()
                + Math.min(file.length() % rowBytes, file.blockBytes()));
    return (file.length() + parity) * (shape.t() + 1)
        < (double) shape.t() * Math.max(USUAL_REPLICATION, replication) * file.length();
  }
}
