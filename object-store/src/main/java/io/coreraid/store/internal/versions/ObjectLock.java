package io.coreraid.store.internal.versions;

import static java.util.Objects.requireNonNull;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.TrustedClock;
import io.coreraid.store.internal.engine.Snapshot;
import java.io.IOException;
import java.time.Instant;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What keeps one version from being changed or erased: a retention, a legal hold, or both.
 *
 * @param hold null if none was ever placed
 */
public record ObjectLock(@Nullable Retain retain, @Nullable Boolean hold) {
  /** What the names of a lock's fields start with. */
  public static final String FIELDS = ":lock-";

  public static final ObjectLock NONE = new ObjectLock(null, null);

  private static final String MODE = FIELDS + "mode";
  private static final String UNTIL = FIELDS + "until";
  private static final String HOLD = FIELDS + "hold";

  /** Who can lift a retention early. The catalog stores the name. */
  public enum Mode {
    /** An administrator who asks to. */
    GOVERNANCE,
    /** Nobody. */
    COMPLIANCE
  }

  /** A retention. */
  public record Retain(Mode mode, Instant until) {
    boolean binds(Instant now, boolean bypass) {
      return until.isAfter(now) && (mode == Mode.COMPLIANCE || !bypass);
    }
  }

  public static ObjectLock of(Metadata metadata) {
    Map<String, String> fields = metadata.fields();
    String mode = fields.get(MODE);
    String hold = fields.get(HOLD);
    return new ObjectLock(
        mode == null
            ? null
            : new Retain(Mode.valueOf(mode), Instant.parse(requireNonNull(fields.get(UNTIL)))),
        hold == null ? null : Boolean.valueOf(hold));
  }

  /** The time by which locks end. A clock that jumps ahead ends none early. */
  public static Instant now(Snapshot snapshot) throws IOException {
    return new TrustedClock(snapshot.localState(), snapshot.environment().clock()).earliest();
  }

  public static boolean isLocked(Snapshot snapshot, ObjectEntry version, boolean bypass)
      throws IOException {
    ObjectLock lock = of(version.metadata());
    return !lock.equals(NONE) && lock.binds(now(snapshot), bypass);
  }

  /** With {@code bypass}, a retention in governance mode does not count. */
  public static void requireUnlocked(Snapshot snapshot, ObjectEntry version, boolean bypass)
      throws IOException {
    if (isLocked(snapshot, version, bypass)) {
      throw new StoreException.Refused(describe(version));
    }
  }

  /** Says why a version that is locked is so. */
  public static String describe(ObjectEntry version) {
    ObjectLock lock = of(version.metadata());
    return "version "
        + version.lineage().id()
        + " of '"
        + version.name()
        + "' is locked "
        + (lock.retain == null || Boolean.TRUE.equals(lock.hold)
            ? "by a legal hold"
            : "until " + lock.retain.until);
  }

  public boolean binds(Instant now, boolean bypass) {
    return Boolean.TRUE.equals(hold) || (retain != null && retain.binds(now, bypass));
  }

  /** A retention that binds can only be made longer or stricter. */
  public boolean allows(@Nullable Retain next, Instant now, boolean bypass) {
    return retain == null
        || !retain.binds(now, bypass)
        || (next != null
            && !next.until.isBefore(retain.until)
            && (next.mode == retain.mode || next.mode == Mode.COMPLIANCE));
  }

  public Map<String, String> fields() {
    Map<String, String> fields = new HashMap<>();
    if (retain != null) {
      fields.put(MODE, retain.mode.name());
      fields.put(UNTIL, retain.until.toString());
    }
    if (hold != null) {
      fields.put(HOLD, hold.toString());
    }
    return fields;
  }

  /** The metadata with this lock in place of its own. */
  public Metadata applyTo(Metadata metadata) {
    return equals(of(metadata)) ? metadata : metadata.replacing(FIELDS, fields());
  }
}
