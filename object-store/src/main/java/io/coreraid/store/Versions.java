package io.coreraid.store;

import static java.util.Objects.requireNonNullElse;

import io.coreraid.store.internal.objects.Revert;
import io.coreraid.store.internal.versions.BucketVersions;
import io.coreraid.store.internal.versions.Retention;
import io.coreraid.store.internal.versions.VersionChoice;
import io.coreraid.store.internal.views.Address;
import java.io.IOException;
import java.io.OutputStream;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;

/**
 * The former versions of a bucket's objects. A bucket keeps none until {@link #setEnabled} turns
 * versioning on.
 */
public final class Versions {
  private final Store store;
  private final String bucket;

  /** One version of an object. */
  public static final class Version {
    private final BucketVersions.Info info;

    private Version(BucketVersions.Info info) {
      this.info = info;
    }

    /**
     * The version's id. As in S3, it is the string "null" if versioning was not on when the version
     * was made.
     */
    public String id() {
      return info.id();
    }

    public long size() {
      return info.size();
    }

    /** When it became current. */
    public Instant since() {
      return requireNonNullElse(info.since(), info.modified());
    }

    /** Whether it only marks that the object was deleted. */
    public boolean isDeletion() {
      return info.deletion();
    }
  }

  Versions(Store store, String bucket) {
    this.store = store;
    this.bucket = bucket;
  }

  /** Turns versioning on or off. Turning it off keeps the existing versions. */
  public void setEnabled(boolean on) throws IOException {
    new BucketVersions(bucket).changeRule(store.newContext(), on, null, null, null);
  }

  /**
   * Limits former versions by their number for each name, their age, and their percentage of the
   * store's space, and erases the versions that already exceed a limit. Zero means no limit.
   */
  public void retain(int count, Duration age, double percent) throws IOException {
    new BucketVersions(bucket)
        .changeRule(store.newContext(), null, count, age.plusMillis(999).toSeconds(), percent);
    store.engine().inSteps(Retention::apply);
  }

  /** Lists all versions of an object, the newest first. */
  public List<Version> list(String name) throws IOException {
    List<Version> all = new ArrayList<>();
    for (boolean more = true; more; ) {
      String after = all.isEmpty() ? null : Address.nameIn(name);
      String afterId = all.isEmpty() ? null : all.get(all.size() - 1).id();
      BucketVersions.Page page =
          store
              .engine()
              .query(
                  snapshot ->
                      new BucketVersions(bucket)
                          .list(snapshot.catalog(), name, false, after, afterId, null));
      page.versions().forEach(info -> all.add(new Version(info)));
      more = page.more();
    }
    return all;
  }

  /** The id of the version that was current at a time. */
  public String idAt(String name, Instant time) throws IOException {
    return store
        .engine()
        .query(
            snapshot ->
                new VersionChoice(null, time).require(snapshot, bucket, Address.nameIn(name)))
        .lineage()
        .id();
  }

  /** Reads from the version with this id, with the contract of {@link Store#read}. */
  public void read(String name, String id, long offset, long length, OutputStream out)
      throws IOException {
    store.read(bucket, name, new VersionChoice(id, null), offset, length, out);
  }

  /** Makes a new current version with the content of the version that has this id. */
  public void restore(String name, String id) throws IOException {
    Revert.run(store.newContext(), bucket, name, new VersionChoice(id, null));
  }

  /** Removes a version for good. If it is the latest, the one before takes its place. */
  public void erase(String name, String id) throws IOException {
    new BucketVersions(bucket).erase(store.newContext(), name, id);
  }
}
