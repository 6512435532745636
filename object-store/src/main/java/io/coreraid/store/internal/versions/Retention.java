package io.coreraid.store.internal.versions;

import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.SecondaryIndex;
import io.coreraid.store.internal.catalog.TrustedClock;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.engine.Steps;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.layout.GroupEditor;
import io.coreraid.store.internal.layout.UsableSpace;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Predicate;

/** Erases the former versions that their buckets' rules no longer keep, the oldest first. */
public final class Retention {
  private static final int STEP_NAMES = 256;

  /** For each bucket, the last name that {@link #applyDue} has examined. */
  private final Map<String, String> cursors = new HashMap<>();

  /** Applies every bucket's rule to all its names, and returns the number of versions erased. */
  public static long apply(Steps steps) throws IOException {
    return new Retention().apply(steps, Integer.MAX_VALUE);
  }

  /**
   * Applies the limits on age and space. Each change keeps to the limit on count itself, so only
   * the next few names are examined for that, in case the limit has been lowered.
   */
  public long applyDue(Steps steps) throws IOException {
    return apply(steps, 1);
  }

  private long apply(Steps steps, int pages) throws IOException {
    if (!steps.isDryRun()) {
      steps.query(Retention::advanceClock);
    }
    long erased = 0;
    for (String bucket : steps.query(snapshot -> snapshot.catalog().buckets().keySet())) {
      VersionRule rule = steps.query(snapshot -> VersionRule.of(snapshot.catalog(), bucket));
      if (rule.hasLimits()) {
        Snapshot.Work<Long> cutOff = snapshot -> cutOff(snapshot, bucket, rule);
        // The limit on count comes first, as that may free enough space. A dry run frees none.
        long early = steps.isDryRun() ? steps.query(cutOff) : 0;
        erased += byName(steps, bucket, rule, pages);
        erased += byEnd(steps, bucket, rule, steps.isDryRun() ? early : steps.query(cutOff));
      }
    }
    return erased;
  }

  private static boolean advanceClock(Snapshot snapshot) throws IOException {
    snapshot.releaseCatalog();
    new TrustedClock(snapshot.localState(), snapshot.environment().clock()).advance();
    return true;
  }

  private long byName(Steps steps, String bucket, VersionRule rule, int pages) throws IOException {
    long erased = 0;
    for (int page = 0; page < pages; page++) {
      List<String> due = new ArrayList<>();
      Optional<String> last =
          steps.query(
              snapshot ->
                  choose(
                      new VersionIndex(snapshot.catalog(), bucket),
                      cursors.getOrDefault(bucket, ""),
                      former ->
                          !rule.expired(former, 0, snapshot.environment().clock().instant())
                              .isEmpty(),
                      due));
      erased +=
          due.isEmpty() ? 0 : steps.step(transaction -> prune(transaction, bucket, rule, due, 0));
      cursors.put(bucket, last.orElse(""));
      if (last.isEmpty()) {
        break;
      }
    }
    return erased;
  }

  private static long byEnd(Steps steps, String bucket, VersionRule rule, long endedBy)
      throws IOException {
    long erased = 0;
    for (SecondaryIndex.Ended next = SecondaryIndex.Ended.START; ; ) {
      SecondaryIndex.Ended after = next;
      List<SecondaryIndex.Ended> due =
          steps.query(snapshot -> endedAfter(snapshot, bucket, after)).stream()
              .filter(version -> version.micros() <= endedBy)
              .toList();
      if (due.isEmpty()) {
        return erased;
      }
      List<String> names =
          due.stream().map(version -> VersionIndex.plainName(version.name())).distinct().toList();
      erased += steps.step(transaction -> prune(transaction, bucket, rule, names, endedBy));
      next = due.get(due.size() - 1);
    }
  }

  private static List<SecondaryIndex.Ended> endedAfter(
      Snapshot snapshot, String bucket, SecondaryIndex.Ended after) throws IOException {
    return snapshot
        .catalog()
        .secondaryIndex()
        .versionsByEnd(new VersionIndex(snapshot.catalog(), bucket).hidden(), after, STEP_NAMES);
  }

  /**
   * Examines one step's worth of the names that follow {@code after}, and adds to {@code due} each
   * name with versions to erase. Returns the last name examined, or empty if the names ran out.
   */
  private static Optional<String> choose(
      VersionIndex versions, String after, Predicate<List<ObjectEntry>> isDue, List<String> due)
      throws IOException {
    String name = after;
    for (int count = 0; count < STEP_NAMES; count++) {
      List<String> next = new ArrayList<>();
      versions
          .catalog()
          .forEachObject(
              versions.hidden(),
              "",
              name + "\0~",
              1,
              entry -> next.add(VersionIndex.plain(entry).name()));
      if (next.isEmpty()) {
        return Optional.empty();
      }
      name = next.get(0);
      if (isDue.test(versions.former(name, Integer.MAX_VALUE))) {
        due.add(name);
      }
    }
    return Optional.of(name);
  }

  private static long prune(
      Transaction transaction, String bucket, VersionRule rule, List<String> names, long endedBy)
      throws IOException {
    // The rule may have been relaxed since these names were chosen. Erase nothing by an old rule.
    if (!VersionRule.of(transaction.catalog(), bucket).equals(rule)) {
      return 0;
    }
    GroupEditor editor = new GroupEditor(transaction, Strategy.AUTO);
    History history = new History(transaction, editor, bucket);
    long erased = 0;
    for (String name : names) {
      erased += history.prune(name, endedBy);
    }
    editor.flushAndClearDeadRows();
    return erased;
  }

  /**
   * Returns the cut-off, in microseconds since 1970: versions that ended by then must be erased to
   * meet the rule's limits on age and space. 0 erases none.
   */
  private static long cutOff(Snapshot snapshot, String bucket, VersionRule rule)
      throws IOException {
    VersionIndex versions = new VersionIndex(snapshot.catalog(), bucket);
    long time =
        rule.maxAgeSeconds() == 0
            ? 0
            : Math.max(
                0,
                Lineage.microsOf(
                    new TrustedClock(snapshot.localState(), snapshot.environment().clock())
                        .earliest()
                        .minusSeconds(rule.maxAgeSeconds())));
    long total = rule.maxPercent() == 0 ? Long.MAX_VALUE : UsableSpace.total(snapshot);
    double allowed = total == Long.MAX_VALUE ? Double.MAX_VALUE : total * rule.maxPercent() / 100;
    double excess = versions.formerBytes() - allowed;
    SecondaryIndex.Ended last = SecondaryIndex.Ended.START;
    for (Deque<SecondaryIndex.Ended> page = new ArrayDeque<>(); excess > 0; ) {
      if (page.isEmpty() && !page.addAll(endedAfter(snapshot, bucket, last))) {
        break;
      }
      last = page.remove();
      excess -= snapshot.catalog().object(versions.hidden(), last.name()).ownBytes();
    }
    return Math.max(time, last.micros());
  }
}
