package io.coreraid.raid.internal.inplace;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.dfs.HdfsFile;
import io.coreraid.hdfs.internal.dfs.Inode;
import io.coreraid.raid.internal.policy.Goal;
import io.coreraid.raid.internal.policy.Policies;
import io.coreraid.raid.internal.policy.Policy;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.TextFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;

/** Applies the policies once. */
public final class PolicyRun {
  private static final int MAX_LIST_BYTES = 16 << 20;

  private PolicyRun() {}

  /**
   * Protects the files that the policies cover. A policy that cannot be applied is reported as
   * failed, and the others still run; but if a policy's paths cannot be listed, none runs.
   */
  public static RaidReport.Result run(
      Engine engine,
      Policies policies,
      boolean why,
      boolean await,
      boolean dryRun,
      Progress progress)
      throws IOException {
    RaidContext context = RaidContext.of(engine, progress);
    RaidReport report = new RaidReport(why);
    Protect protect = new Protect(context, policies.codecs(), report, false, dryRun);
    Map<String, List<Policy>> roots = roots(context, policies, report);
    Set<Policy> unusable = new HashSet<>();
    for (Policy policy : policies.policies()) {
      if (policy.shouldRaid()
          && !report.attempt(
              reportName(policy),
              () -> {
                protect.requireNodesFor(policy.goal());
                return true;
              })) {
        unusable.add(policy);
      }
    }
    for (Map.Entry<String, List<Policy>> root : roots.entrySet()) {
      List<Policy> usable =
          root.getValue().stream().filter(policy -> !unusable.contains(policy)).toList();
      Optional<HdfsFile> start =
          usable.isEmpty() ? Optional.empty() : context.namespace().find(root.getKey());
      if (start.isPresent()) {
        protect.walk(start.get().inode(), roots::containsKey, (file, age) -> choose(usable, age));
      }
    }
    protect.finish(await);
    return report.result();
  }

  /**
   * Maps each path that a policy names to its policies, the strongest first. Empty if any policy's
   * paths cannot be listed.
   */
  static Map<String, List<Policy>> roots(RaidContext context, Policies policies, RaidReport report)
      throws IOException {
    Map<String, List<Policy>> roots = new TreeMap<>();
    for (Policy policy : policies.policies().stream().sorted(Policy.STRONGEST_FIRST).toList()) {
      Pipeline.Task<Boolean> expand =
          () -> {
            paths(context, policy)
                .forEach(path -> roots.computeIfAbsent(path, key -> new ArrayList<>()).add(policy));
            return true;
          };
      // Without this policy's paths, a policy with a shorter prefix could wrongly take its files.
      if (!report.attempt(reportName(policy), expand)) {
        return new TreeMap<>();
      }
    }
    return roots;
  }

  /** A file that is too young for the strongest policy falls to the next. */
  private static Optional<Goal> choose(List<Policy> policies, long ageMillis) {
    Policy chosen =
        policies.stream()
            .filter(policy -> Math.max(0, ageMillis) >= policy.goal().minAgeMillis())
            .findFirst()
            .orElse(policies.get(0));
    return Optional.of(chosen).filter(Policy::shouldRaid).map(Policy::goal);
  }

  private static List<String> paths(RaidContext context, Policy policy) throws IOException {
    List<String> paths = new ArrayList<>();
    if (policy.prefix() != null) {
      paths.addAll(context.namespace().glob(context.namespace().pathOf(policy.prefix())));
    }
    if (policy.fileList() != null) {
      Inode list = context.namespace().require(context.namespace().pathOf(policy.fileList()));
      if (list.length() > MAX_LIST_BYTES) {
        throw new StoreException.Invalid(list.path() + " is larger than 16 MiB");
      }
      byte[] bytes = new byte[(int) list.length()];
      try (Node.Input in = context.namespace().open(list)) {
        in.read(0, ByteBuffer.wrap(bytes));
      }
      for (String line :
          TextFile.decode(bytes, list.path())
              .lines()
              .map(String::strip)
              .filter(text -> !text.isEmpty())
              .toList()) {
        if (line.indexOf('\uFFFD') >= 0) {
          throw new StoreException.Invalid(list.path() + " is not UTF-8; save it as UTF-8");
        }
        paths.add(context.namespace().pathOf(line));
      }
    }
    return paths;
  }

  private static String reportName(Policy policy) {
    return "policy " + policy.name();
  }
}
