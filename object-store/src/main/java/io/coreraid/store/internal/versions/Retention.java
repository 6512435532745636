package io.coreraid.store.internal.versions;

import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.engine.Steps;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.layout.GroupEditor;
import io.coreraid.store.internal.layout.UsableSpace;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Predicate;

/** Erases the former versions that their buckets' rules no longer keep, the oldest first. */
public final class Retention {
  private static final int STEP_NAMES = 256;

  private Retention() {}

  /** Applies every bucket's rule, and returns the number of versions erased. */
  public static long apply(Steps steps) throws IOException {
    long erased = 0;
    for (String bucket : steps.query(snapshot -> snapshot.catalog().buckets().keySet())) {
      VersionRule rule = steps.query(snapshot -> VersionRule.of(snapshot.catalog(), bucket));
      // Apply the limit on count first: that may free enough space to meet the limit on space.
      if (rule.keep() > 0 && rule.maxPercent() > 0 && !steps.isDryRun()) {
        erased += apply(steps, bucket, rule, 0);
      }
      if (rule.hasLimits()) {
        erased +=
            apply(steps, bucket, rule, steps.query(snapshot -> cutOff(snapshot, bucket, rule)));
      }
    }
    return erased;
  }

  private static long apply(Steps steps, String bucket, VersionRule rule, long endedBy)
      throws IOException {
    long erased = 0;
    List<String> due = new ArrayList<>();
    for (Optional<String> after = Optional.of(""); after.isPresent(); due.clear()) {
      String start = after.get();
      after =
          steps.query(
              snapshot ->
                  choose(
                      new VersionIndex(snapshot.catalog(), bucket),
                      start,
                      former -> !rule.expired(former, endedBy).isEmpty(),
                      due));
      erased +=
          due.isEmpty()
              ? 0
              : steps.step(transaction -> prune(transaction, bucket, rule, due, endedBy));
    }
    return erased;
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
                    snapshot.environment().clock().instant().minusSeconds(rule.maxAgeSeconds())));
    long total = rule.maxPercent() == 0 ? Long.MAX_VALUE : UsableSpace.total(snapshot);
    double allowed = total == Long.MAX_VALUE ? Double.MAX_VALUE : total * rule.maxPercent() / 100;
    if (versions.formerBytes() > allowed) {
      NavigableMap<Long, Long> bytesByEnd = new TreeMap<>();
      snapshot
          .catalog()
          .forEachObject(
              versions.hidden(),
              "",
              entry -> bytesByEnd.merge(entry.lineage().ended(), entry.ownBytes(), Long::sum));
      for (Map.Entry<Long, Long> newer : bytesByEnd.descendingMap().entrySet()) {
        allowed -= newer.getValue();
        if (allowed < 0) {
          return Math.max(time, newer.getKey());
        }
      }
    }
    return time;
  }
}
