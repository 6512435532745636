package io.coreraid.raid.internal.policy;

import java.util.Comparator;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * One policy of raid.xml, with all that it inherits.
 *
 * @param prefix a glob of directories and files
 * @param fileList a file in HDFS that lists the paths to protect, one to a line
 * @param shouldRaid if false, the policy protects nothing, and only keeps other policies off its
 *     files
 * @param properties as they were written
 */
public record Policy(
    String name,
    @Nullable String prefix,
    @Nullable String fileList,
    Goal goal,
    int priority,
    boolean shouldRaid,
    String description,
    Map<String, String> properties) {

  /**
   * Orders policies that name the same path: the highest priority first, and then the lowest
   * replication.
   */
  public static final Comparator<Policy> STRONGEST_FIRST =
      Comparator.comparingInt(Policy::priority)
          .reversed()
          .thenComparingInt(
              policy ->
                  policy.goal.replication() == Goal.KEEP
                      ? Integer.MAX_VALUE
                      : policy.goal.replication());
}
