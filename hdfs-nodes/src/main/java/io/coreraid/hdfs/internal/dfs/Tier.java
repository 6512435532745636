package io.coreraid.hdfs.internal.dfs;

import java.util.Optional;
import java.util.stream.Stream;
import org.apache.hadoop.fs.StorageType;

/** A storage type of HDFS that keeps blocks for good. */
public enum Tier {
  DISK("HOT"),
  ARCHIVE("COLD"),
  SSD("ALL_SSD"),
  NVDIMM("ALL_NVDIMM");

  private final String policy;

  Tier(String policy) {
    this.policy = policy;
  }

  /** The storage policy that puts every replica here. */
  String policy() {
    return policy;
  }

  StorageType type() {
    return StorageType.valueOf(name());
  }

  static Optional<Tier> of(StorageType type) {
    return Stream.of(values()).filter(tier -> tier.name().equals(type.name())).findAny();
  }

  /**
   * Where the storage policy with this id keeps a file's only replica. The ids are fixed in HDFS.
   */
  static Tier ofPolicy(byte id) {
    return switch (id) {
      case 2 -> ARCHIVE;
      case 10, 12 -> SSD;
      case 14 -> NVDIMM;
      default -> DISK;
    };
  }
}
