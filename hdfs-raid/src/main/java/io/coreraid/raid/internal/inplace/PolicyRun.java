package io.coreraid.raid.internal.inplace;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.dfs.HdfsFile;
import io.coreraid.hdfs.internal.dfs.Inode;
import io.coreraid.raid.internal.policy.Goal;
import io.coreraid.raid.internal.policy.Policies;
import io.coreraid.raid.internal.policy.Policy;
import io.coreraid.store.internal.catalog.LocalState.Mark;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.TextFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Predicate;
import java.util.stream.Collectors;

/** Applies the policies, to all their files or to those that have arrived or come of age. */
public final class PolicyRun {
  private static final int MAX_LIST_BYTES = 16 << 20;

  private static final int BATCH_PATHS = 10_000;
  private static final long WALK_MILLIS = 24 * 3_600_000L;
  private static final long RETRY_MILLIS = 3_600_000L;

  private final RaidContext context;
  private final RaidReport report;
  private final Protect protect;
  private final NavigableMap<String, List<Policy>> roots;
  private final Set<Policy> unusable = new HashSet<>();
  private final Set<PolicyQueue.Item> later = new HashSet<>();
  private boolean queues;

  private PolicyRun(RaidContext context, Policies policies, boolean why, boolean dryRun)
      throws IOException {
    this.context = context;
    report = new RaidReport(why);
    protect = new Protect(context, policies.codecs(), report, false, dryRun);
    roots = roots(context, policies, report);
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
  }

  /**
   * Protects the files that the policies cover. A policy that cannot be applied is reported as
   * failed, and the others still run; but if a policy's paths cannot be listed, none runs.
   */
  public static RaidReport.Result run(
      Engine engine, Policies policies, boolean why, boolean dryRun, Progress progress)
      throws IOException {
    PolicyRun run = new PolicyRun(RaidContext.of(engine, progress), policies, why, dryRun);
    run.walk(run.roots.keySet());
    run.protect.finish(true);
    return run.report.result();
  }

  /**
   * For the service: protects the files that are due. It walks all the policies' paths only when
   * the policies or the record of changes are new, and once a day.
   */
  public static RaidReport.Result runDue(Engine engine, Policies policies, Progress progress)
      throws IOException {
    RaidContext context = RaidContext.of(engine, progress);
    PolicyQueue queue = new PolicyQueue(context);
    long now = queue.nowMillis();
    boolean all =
        context.mark(Mark.POLICIES_WALKED) != hashOf(policies)
            || Math.abs(now - context.mark(Mark.POLICIES_WALKED_AT)) > WALK_MILLIS;
    List<PolicyQueue.Item> due = queue.due(BATCH_PATHS);
    if (!all && due.isEmpty()) {
      return new RaidReport(false).result();
    }
    if (all) {
      // A gap that is found meanwhile clears this mark, and so calls for another walk.
      context.setMark(Mark.POLICIES_WALKED_AT, 0);
      context.setMark(Mark.POLICIES_WALKED, hashOf(policies));
    }
    PolicyRun run = new PolicyRun(context, policies, false, false);
    run.queues = true;
    boolean whole = run.report.result().failed().isEmpty();
    run.walk(
        all
            ? run.roots.keySet()
            : due.stream()
                .map(PolicyQueue.Item::path)
                .collect(Collectors.toCollection(TreeSet::new)));
    run.protect.finish(false);
    run.report.result().failed().stream()
        .map(RaidReport.Note::path)
        .filter(path -> path.startsWith("/"))
        .forEach(path -> run.later.add(new PolicyQueue.Item(now + RETRY_MILLIS, path)));
    queue.change(due, run.later);
    if (all || (!whole && run.roots.isEmpty())) {
      // While some paths cannot be listed, nothing is walked.
      context.setMark(
          Mark.POLICIES_WALKED_AT,
          whole ? now : run.roots.isEmpty() ? 0 : now - WALK_MILLIS + RETRY_MILLIS);
    }
    return run.report.result();
  }

  /**
   * Queues those of the paths at which files have {@code arrived} that a policy covers, and the
   * policies' own paths under them.
   */
  static void enqueue(RaidContext context, Policies policies, Set<String> arrived)
      throws IOException {
    if (arrived.isEmpty()) {
      return;
    }
    RaidReport report = new RaidReport(false);
    NavigableMap<String, List<Policy>> roots = roots(context, policies, report);
    boolean listChanged = false;
    for (Policy policy : roots.isEmpty() ? List.<Policy>of() : policies.policies()) {
      listChanged |=
          policy.fileList() != null
              && arrived.contains(context.namespace().pathOf(policy.fileList()));
    }
    if (listChanged || policies.policies().isEmpty() || !report.result().failed().isEmpty()) {
      context.setMark(Mark.POLICIES_WALKED, 0);
      return;
    }
    Set<String> paths = new TreeSet<>();
    for (String path : arrived) {
      rootOf(roots, path).ifPresent(root -> paths.add(path));
      paths.addAll(roots.subMap(path + '/', path + (char) ('/' + 1)).keySet());
    }
    PolicyQueue queue = new PolicyQueue(context);
    long now = queue.nowMillis();
    queue.change(List.of(), paths.stream().map(path -> new PolicyQueue.Item(now, path)).toList());
  }

  /** The longest of the policies' paths that is this path or lies above it. */
  static Optional<String> rootOf(Map<String, List<Policy>> roots, String path) {
    String above = path;
    while (!roots.containsKey(above) && above.length() > 1) {
      above = above.substring(0, Math.max(1, above.lastIndexOf('/')));
    }
    return Optional.of(above).filter(roots::containsKey);
  }

  private static long hashOf(Policies policies) {
    return 1L << Integer.SIZE
        | Integer.toUnsignedLong(
            policies.policies().stream()
                .map(
                    policy ->
                        Arrays.asList(
                            policy.prefix(),
                            policy.fileList(),
                            policy.goal(),
                            policy.priority(),
                            policy.shouldRaid()))
                .toList()
                .toString()
                .hashCode());
  }

  private void walk(Set<String> paths) throws IOException {
    for (String path : paths) {
      List<Policy> usable =
          rootOf(roots, path).stream()
              .flatMap(root -> requireNonNull(roots.get(root)).stream())
              .filter(policy -> !unusable.contains(policy))
              .toList();
      Optional<HdfsFile> start =
          usable.isEmpty() ? Optional.empty() : context.namespace().find(path);
      if (start.isPresent()) {
        protect.walk(
            start.get().inode(), roots::containsKey, (file, age) -> choose(usable, file, age));
      }
    }
  }

  /**
   * Maps each path that a policy names to its policies, the strongest first. Empty if any policy's
   * paths cannot be listed.
   */
  static NavigableMap<String, List<Policy>> roots(
      RaidContext context, Policies policies, RaidReport report) throws IOException {
    NavigableMap<String, List<Policy>> roots = new TreeMap<>();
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

  /**
   * A file that is too young for the strongest policy falls to the next, and is queued for when it
   * is old enough.
   */
  private Optional<Goal> choose(List<Policy> policies, Inode file, long ageMillis)
      throws IOException {
    Predicate<Policy> tooYoung = policy -> Math.max(0, ageMillis) < policy.goal().minAgeMillis();
    if (queues) {
      policies.stream()
          .takeWhile(tooYoung)
          .mapToLong(policy -> policy.goal().minAgeMillis())
          .min()
          .ifPresent(
              age ->
                  later.add(
                      new PolicyQueue.Item(
                          file.modifiedMillis() + Math.min(age, Long.MAX_VALUE / 2), file.path())));
    }
    if (later.size() >= BATCH_PATHS) {
      new PolicyQueue(context).change(List.of(), later);
      later.clear();
    }
    Policy chosen = policies.stream().dropWhile(tooYoung).findFirst().orElse(policies.get(0));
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
