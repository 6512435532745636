package io.coreraid.store.internal.lifecycle;

import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.engine.Steps;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.layout.GroupEditor;
import io.coreraid.store.internal.uploads.MultipartUploads;
import io.coreraid.store.internal.versions.History;
import io.coreraid.store.internal.versions.ObjectLock;
import io.coreraid.store.internal.versions.VersionIndex;
import io.coreraid.store.internal.versions.VersionRule;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Applies the buckets' lifecycle rules. Locked versions and leased objects are passed over. */
public final class Expiry {
  private static final int PAGE_VERSIONS = 256;
  private static final int BACKGROUND_PAGES = 40;
  private static final Lineage.Link START = new Lineage.Link("", 0);

  /** For each bucket, how far {@link #applyDue} has come. */
  private final Map<String, Lineage.Link> cursors = new HashMap<>();

  /** Goes through every bucket that has rules, and returns the number of versions erased. */
  public static long apply(Steps steps) throws IOException {
    return new Expiry().apply(steps, Integer.MAX_VALUE);
  }

  /** Goes through the next 10,000 or so versions of each bucket that has rules. */
  public long applyDue(Steps steps) throws IOException {
    return apply(steps, BACKGROUND_PAGES);
  }

  private long apply(Steps steps, int pages) throws IOException {
    long erased = 0;
    for (String bucket : steps.query(snapshot -> snapshot.catalog().buckets().keySet())) {
      Policy policy = steps.query(snapshot -> Policy.of(snapshot, bucket));
      if (!policy.rules.isEmpty()) {
        erased += expireVersions(steps, policy, pages);
        for (String id :
            steps.query(
                snapshot -> MultipartUploads.idsWhere(snapshot.catalog(), policy::aborts))) {
          steps.step(
              transaction ->
                  MultipartUploads.abortAll(
                      transaction, List.of(id), Policy.of(transaction.snapshot(), bucket)::aborts));
        }
      }
    }
    return erased;
  }

  private long expireVersions(Steps steps, Policy policy, int pages) throws IOException {
    long erased = 0;
    for (int page = 0; page < pages; page++) {
      Lineage.Link after = cursors.getOrDefault(policy.bucket, START);
      List<ObjectEntry> versions =
          steps.query(
              snapshot ->
                  new VersionIndex(snapshot.catalog(), policy.bucket)
                      .page("", after, PAGE_VERSIONS));
      List<String> names =
          versions.stream().filter(policy::mayExpire).map(ObjectEntry::name).distinct().toList();
      erased +=
          names.isEmpty()
              ? 0
              : steps.step(transaction -> expire(transaction, policy.bucket, names));
      if (versions.size() < PAGE_VERSIONS) {
        cursors.remove(policy.bucket);
        break;
      }
      cursors.put(policy.bucket, versions.get(PAGE_VERSIONS - 1).link());
    }
    return erased;
  }

  private static long expire(Transaction transaction, String bucket, List<String> names)
      throws IOException {
    // The rules may have changed since these names were chosen.
    Policy policy = Policy.of(transaction.snapshot(), bucket);
    GroupEditor editor = new GroupEditor(transaction, Strategy.AUTO);
    History history = new History(transaction, editor, bucket);
    long erased = 0;
    for (String name : names) {
      transaction.catalog().claimObject(bucket, name);
      List<ObjectEntry> all = new VersionIndex(transaction.catalog(), bucket).all(name);
      if (!all.isEmpty() && !transaction.environment().leases().isHeld(bucket, name)) {
        List<ObjectEntry> expired = policy.expired(all);
        for (ObjectEntry version : expired) {
          history.erase(name, version.lineage().id());
        }
        erased += expired.size();
        if (policy.deletes(all.get(0))) {
          history.delete(name);
          erased +=
              all.get(0).lineage().numbered()
                      || VersionRule.of(transaction.catalog(), bucket).state()
                          == VersionRule.State.ON
                  ? 0
                  : 1;
        }
      }
    }
    editor.flushAndClearDeadRows();
    return erased;
  }

  /** A bucket's enabled rules, at one time. */
  private record Policy(String bucket, Instant stored, List<LifecycleRule> rules, Instant now) {
    static Policy of(Snapshot snapshot, String bucket) throws IOException {
      LifecycleConfig config = LifecycleConfig.of(snapshot.catalog(), bucket);
      return new Policy(
          bucket,
          config.stored(),
          config.rules().stream().filter(LifecycleRule::enabled).toList(),
          ObjectLock.now(snapshot));
    }

    boolean aborts(MultipartUploads.Upload upload) {
      return upload.bucket().equals(bucket)
          && rules.stream().anyMatch(rule -> rule.aborts(upload, now));
    }

    boolean deletes(ObjectEntry latest) {
      return !latest.lineage().deletion()
          && rules.stream().anyMatch(rule -> rule.deletes(latest, stored, now));
    }

    /** A test that needs no other version of the name. */
    boolean mayExpire(ObjectEntry version) {
      return version.lineage().isLatest()
          ? deletes(version) || erasesIfAlone(version)
          : erases(version, Integer.MAX_VALUE);
    }

    /** Takes a name's versions, the newest first, and returns those to erase, the oldest first. */
    List<ObjectEntry> expired(List<ObjectEntry> all) {
      List<ObjectEntry> expired = new ArrayList<>();
      for (int i = all.size() - 1; i > 0; i--) {
        if (erases(all.get(i), i - 1)) {
          expired.add(all.get(i));
        }
      }
      if (expired.size() == all.size() - 1 && erasesIfAlone(all.get(0))) {
        expired.add(all.get(0));
      }
      return expired;
    }

    private boolean erasesIfAlone(ObjectEntry latest) {
      return latest.lineage().deletion()
          && rules.stream().anyMatch(rule -> rule.erasesLoneMarker(latest, now));
    }

    private boolean erases(ObjectEntry former, int newerFormer) {
      return !ObjectLock.of(former.metadata()).binds(now, false)
          && rules.stream()
              .anyMatch(rule -> newerFormer >= rule.keepFormer() && rule.erasesFormer(former, now));
    }
  }
}
