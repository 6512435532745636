package io.coreraid.raid.internal.inplace;

import static java.util.Objects.requireNonNull;

import io.coreraid.hdfs.internal.dfs.Inode;
import io.coreraid.hdfs.internal.foreign.ProtectedFiles;
import io.coreraid.raid.internal.policy.Policies;
import io.coreraid.raid.internal.policy.Policy;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Progress;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** Gives files their replicas back, and only then drops their parity. */
public final class Unraid {
  private Unraid() {}

  /** Returns when the parity is gone, or HDFS has stopped making replicas. */
  public static RaidReport.Result run(
      Engine engine, List<String> uris, boolean dryRun, Progress progress) throws IOException {
    RaidContext context = RaidContext.of(engine, progress);
    RaidReport report = new RaidReport(false);
    Map<Long, Inode> files = new TreeMap<>();
    for (Inode root : context.require(uris)) {
      context.forEachPage(
          root,
          inode -> false,
          page -> {
            Transaction.Work<List<Inode>> mark = transaction -> mark(transaction, page);
            (dryRun
                    ? engine.query(snapshot -> known(snapshot.catalog(), page))
                    : context.change(mark))
                .forEach(file -> files.put(file.id(), file));
          });
    }
    warnOfPolicies(context, files.values());
    if (!dryRun) {
      new Reconciler(context, report).reconcileUntilDone(files.keySet());
    }
    files.values().stream().filter(file -> !report.hasFailed(file.path())).forEach(report::done);
    return report.result();
  }

  private static List<Inode> mark(Transaction transaction, List<Inode> page) throws IOException {
    ProtectedFiles entries = new ProtectedFiles(transaction.catalog());
    List<Inode> known = known(transaction.catalog(), page);
    for (Inode file : known) {
      entries.claim(file.id());
      entries.put(entries.find(file.id()).orElseThrow().asUnraiding());
    }
    transaction.commit();
    return known;
  }

  private static List<Inode> known(Catalog catalog, List<Inode> page) throws IOException {
    List<Inode> known = new ArrayList<>();
    for (Inode file : page) {
      new ProtectedFiles(catalog).find(file.id()).ifPresent(entry -> known.add(file));
    }
    return known;
  }

  private static void warnOfPolicies(RaidContext context, Collection<Inode> files)
      throws IOException {
    RaidReport ignored = new RaidReport(false);
    Map<String, List<Policy>> roots = new TreeMap<>();
    ignored.attempt(
        "",
        () -> {
          roots.putAll(
              PolicyRun.roots(
                  context, Policies.load(context.engine().directory().path()), ignored));
          return true;
        });
    files.stream()
        .flatMap(file -> PolicyRun.rootOf(roots, file.path()).stream())
        .distinct()
        .map(root -> requireNonNull(roots.get(root)).get(0))
        .filter(Policy::shouldRaid)
        .map(Policy::name)
        .distinct()
        .forEach(
            name ->
                context.warn(
                    "the policy '"
                        + name
                        + "' will protect these files again, unless it gets"
                        + " <shouldRaid>false</shouldRaid>"));
  }
}
