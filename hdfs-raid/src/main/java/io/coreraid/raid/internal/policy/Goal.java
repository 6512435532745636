package io.coreraid.raid.internal.policy;

import io.coreraid.codec.model.Shape;
import org.jspecify.annotations.Nullable;

/**
 * How files are to be protected, and which.
 *
 * @param shape the code to use; if null, a protected file keeps its shape, and a new file gets the
 *     store's
 * @param replication of a file once it is protected, or {@link #KEEP}
 * @param minReplication files with fewer replicas are left alone
 */
public record Goal(
    String codec, @Nullable Shape shape, int replication, long minAgeMillis, int minReplication) {
  /** As a {@code replication}, leaves the file the replication that it had. */
  public static final int KEEP = 0;

  /** The codec's name where none of HDFS-RAID's was asked for. */
  public static final String OWN_CODEC = "core";

  /** HDFS's default for {@code dfs.replication.max}. */
  public static final int MAX_REPLICATION = 512;
}
