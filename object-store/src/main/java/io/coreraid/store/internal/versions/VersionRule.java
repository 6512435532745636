package io.coreraid.store.internal.versions;

import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Keyspace;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.ObjectEntry;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;

/**
 * Whether a bucket keeps former versions, and for how long. 0 means no limit.
 *
 * @param keep how many former versions of each name are kept
 * @param maxAgeSeconds how long a version is kept after it was replaced
 * @param maxPercent how much of the store's whole space the bucket's former versions may take
 */
public record VersionRule(State state, int keep, long maxAgeSeconds, double maxPercent) {
  private static final VersionRule OFF = new VersionRule(State.OFF, 0, 0, 0);
  private static final int MAX_KEEP = 10_000;
  private static final long MAX_AGE_SECONDS = 100_000L * 86_400;

  /**
   * Whether versioning is on. As in S3, a bucket never goes back to {@code OFF}. The catalog stores
   * the ordinal, so the order must not change.
   */
  public enum State {
    OFF,
    ON,
    SUSPENDED;

    @Override
    public String toString() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  public static VersionRule of(Catalog catalog, String bucket) throws IOException {
    return keyspace(catalog)
        .find(
            bucket,
            (name, in) ->
                new VersionRule(
                    State.values()[(int) in.number(2)],
                    in.smallNumber(),
                    in.number(),
                    Double.longBitsToDouble(in.int64())))
        .orElse(OFF);
  }

  /** Deletes the rule of a bucket that is being removed. */
  public static void forget(Catalog catalog, String bucket) {
    keyspace(catalog).remove(bucket);
  }

  public VersionRule turned(boolean on) {
    return new VersionRule(
        on ? State.ON : state == State.OFF ? State.OFF : State.SUSPENDED,
        keep,
        maxAgeSeconds,
        maxPercent);
  }

  /**
   * Validates and stores the rule. It claims all the bucket's objects, because other transactions
   * read the rule without claiming it.
   */
  public void save(Catalog catalog, String bucket) throws IOException {
    boolean sensible =
        keep >= 0
            && keep <= MAX_KEEP
            && maxAgeSeconds >= 0
            && maxAgeSeconds <= MAX_AGE_SECONDS
            && maxPercent >= 0
            && maxPercent <= 100;
    if (!sensible) {
      throw new StoreException.Invalid(
          "keep up to "
              + MAX_KEEP
              + " versions, for up to 100000 days, in up to 100% of the space; 0 is no limit");
    }
    catalog.claimPrefix(bucket, "");
    if (state != State.ON && LockRule.of(catalog, bucket).isPresent()) {
      throw new StoreException.Refused(
          "bucket " + bucket + " has Object Lock, so its versioning stays on");
    }
    keyspace(catalog)
        .put(
            bucket,
            new WireWriter()
                .number(List.of(State.values()).indexOf(state))
                .number(keep)
                .number(maxAgeSeconds)
                .int64(Double.doubleToLongBits(maxPercent)));
  }

  boolean hasLimits() {
    return keep > 0 || maxAgeSeconds > 0 || maxPercent > 0;
  }

  /**
   * Takes a name's former versions, newest first, and returns the versions to erase, oldest first.
   * A deletion marker expires once no older version is kept. A version that is locked at {@code
   * now} stays.
   */
  List<ObjectEntry> expired(List<ObjectEntry> former, long endedBy, Instant now) {
    int kept = 0;
    int count = 0;
    for (int i = 0; i < former.size(); i++) {
      Lineage lineage = former.get(i).lineage();
      if (!lineage.deletion() && lineage.ended() <= endedBy) {
        // Older versions ended earlier still, even if the clock said otherwise.
        break;
      }
      if (!lineage.deletion() && (keep == 0 || ++count <= keep)) {
        kept = i + 1;
      }
    }
    List<ObjectEntry> expired = new ArrayList<>();
    boolean olderStays = false;
    for (int i = former.size() - 1; i >= kept; i--) {
      ObjectEntry version = former.get(i);
      if (ObjectLock.of(version.metadata()).binds(now, false)) {
        olderStays = true;
      } else if (!olderStays || !version.lineage().deletion()) {
        expired.add(version);
      }
    }
    return expired;
  }

  private static Keyspace keyspace(Catalog catalog) {
    return new Keyspace(catalog, Keyspace.Kind.VERSION_RULES);
  }
}
