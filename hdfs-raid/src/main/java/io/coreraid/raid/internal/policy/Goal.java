package io.coreraid.raid.internal.policy;

import io.coreraid.codec.model.Shape;
import org.jspecify.annotations.Nullable;

/**
 * How files are to be protected, and which.
 *
 * @param shape null leaves a protected file its own, and gives a new one the store's
 * @param replication of a file once it is protected, or {@link #KEEP}
 * @param minReplication files with less are left alone
 */
public record Goal(
    String codec, @Nullable Shape shape, int replication, long minAgeMillis, int minReplication) {
  /** The replication that the file had. */
  public static final int KEEP = 0;

  /** The codec's name where none of HDFS-RAID's was asked for. */
  public static final String OWN_CODEC = "core";

  /** HDFS's default for {@code dfs.replication.max}. */
  public static final int MAX_REPLICATION = 512;
}
