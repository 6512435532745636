package io.coreraid.service.internal.s3.lock;

import static java.util.Objects.requireNonNull;

import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.Exchange;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.s3.protocol.BucketKey;
import io.coreraid.service.internal.s3.protocol.XmlIn;
import io.coreraid.service.internal.s3.protocol.XmlOut;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.versions.LockRule;
import io.coreraid.store.internal.versions.ObjectLock;
import io.coreraid.store.internal.versions.VersionRule;
import java.io.IOException;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;

/** Reads and changes retentions, legal holds and a bucket's default. */
public record Locks(Engine engine) {
  public static final String HEADERS = "x-amz-object-lock-";
  public static final String BYPASS = "x-amz-bypass-governance-retention";

  private static final String MODE = HEADERS + "mode";
  private static final String UNTIL = HEADERS + "retain-until-date";
  private static final String HOLD = HEADERS + "legal-hold";
  private static final int MAX_YEARS = 100;

  /** The lock that a request asks for its new object. */
  public static ObjectLock of(Call call, Instant now) throws HttpError {
    String hold = call.header(HOLD);
    if (hold != null && !List.of("ON", "OFF").contains(hold)) {
      throw HttpError.invalid(HOLD + " must be ON or OFF");
    }
    String mode = call.header(MODE);
    if ((mode == null) != (call.header(UNTIL) == null)
        || (mode != null && modeNamed(mode).isEmpty())) {
      throw HttpError.invalid("give both " + MODE + ", GOVERNANCE or COMPLIANCE, and " + UNTIL);
    }
    return new ObjectLock(
        mode == null ? null : retain(mode, requireNonNull(call.header(UNTIL)), now),
        hold == null ? null : hold.equals("ON"));
  }

  /** Throws if a new object's fields have a lock, and its bucket takes none. */
  public static void requireEnabledFor(
      Map<String, String> fields, Catalog catalog, BucketKey bucketKey) throws IOException {
    if (fields.keySet().stream().anyMatch(field -> field.startsWith(ObjectLock.FIELDS))) {
      requireEnabled(catalog, bucketKey);
    }
  }

  public static void setHeaders(Exchange exchange, Metadata metadata) {
    ObjectLock lock = ObjectLock.of(metadata);
    if (lock.retain() != null) {
      exchange.setHeader(MODE, lock.retain().mode().name());
      exchange.setHeader(UNTIL, lock.retain().until().toString());
    }
    if (lock.hold() != null) {
      exchange.setHeader(HOLD, lock.hold() ? "ON" : "OFF");
    }
  }

  /** Whether the request asks to pass over governance mode, and its key may. */
  public static boolean bypasses(Call call) {
    return "true".equalsIgnoreCase(call.header(BYPASS)) && call.key().administers();
  }

  public static HttpError denied(ObjectEntry version) {
    return HttpError.denied("AccessDenied", ObjectLock.describe(version));
  }

  public void getRule(Call call, BucketKey bucketKey) throws IOException {
    LockRule rule =
        engine.query(
            snapshot -> {
              bucketKey.requireBucket(snapshot.catalog());
              return LockRule.of(snapshot.catalog(), bucketKey.bucket())
                  .orElseThrow(
                      () ->
                          new HttpError(
                              404,
                              "ObjectLockConfigurationNotFoundError",
                              "the bucket has no Object Lock"));
            });
    XmlOut xml = new XmlOut("ObjectLockConfiguration").add("ObjectLockEnabled", "Enabled");
    if (rule.mode() != null) {
      xml.begin("Rule")
          .begin("DefaultRetention")
          .add("Mode", rule.mode())
          .add(rule.days() > 0 ? "Days" : "Years", rule.days() + rule.years());
    }
    xml.send(call.exchange(), 200);
  }

  public void putRule(Call call, BucketKey bucketKey) throws IOException {
    XmlIn root = XmlIn.parse(call.body(), "ObjectLockConfiguration");
    root.allowOnly("ObjectLockEnabled", "Rule");
    if (!root.require("ObjectLockEnabled").strip().equals("Enabled")) {
      throw XmlIn.malformed("ObjectLockEnabled must be Enabled");
    }
    Optional<XmlIn> given = root.child("Rule");
    LockRule rule = given.isEmpty() ? LockRule.NO_DEFAULT : parseRule(given.get());
    engine.change(
        transaction -> {
          bucketKey.requireBucket(transaction.catalog());
          if (VersionRule.of(transaction.catalog(), bucketKey.bucket()).state()
              != VersionRule.State.ON) {
            throw new HttpError(
                409, "InvalidBucketState", "Object Lock needs versioning to be enabled");
          }
          rule.save(transaction.catalog(), bucketKey.bucket());
          transaction.commit();
          return true;
        });
    call.exchange().sendHead(200, 0);
  }

  public void getRetention(Call call, BucketKey bucketKey) throws IOException {
    ObjectLock.Retain retain =
        Optional.ofNullable(lockOf(call, bucketKey).retain()).orElseThrow(Locks::absent);
    new XmlOut("Retention")
        .add("Mode", retain.mode())
        .add("RetainUntilDate", retain.until())
        .send(call.exchange(), 200);
  }

  public void putRetention(Call call, BucketKey bucketKey) throws IOException {
    XmlIn root = XmlIn.parse(call.body(), "Retention");
    root.allowOnly("Mode", "RetainUntilDate");
    ObjectLock.Retain next =
        root.children().isEmpty()
            ? null
            : retain(
                root.require("Mode"),
                root.require("RetainUntilDate"),
                engine.environment().clock().instant());
    bucketKey.relabel(
        engine,
        call,
        (snapshot, version) -> {
          requireEnabled(snapshot.catalog(), bucketKey);
          ObjectLock lock = ObjectLock.of(version.metadata());
          if (!lock.allows(next, ObjectLock.now(snapshot), bypasses(call))) {
            throw denied(version);
          }
          return new ObjectLock(next, lock.hold()).applyTo(version.metadata());
        });
    call.exchange().sendHead(200, 0);
  }

  public void getHold(Call call, BucketKey bucketKey) throws IOException {
    boolean hold = Optional.ofNullable(lockOf(call, bucketKey).hold()).orElseThrow(Locks::absent);
    new XmlOut("LegalHold").add("Status", hold ? "ON" : "OFF").send(call.exchange(), 200);
  }

  /** Only an administrator lifts a hold, or it would not bind the key that wrote the object. */
  public void putHold(Call call, BucketKey bucketKey) throws IOException {
    XmlIn root = XmlIn.parse(call.body(), "LegalHold");
    root.allowOnly("Status");
    String status = root.require("Status").strip();
    if (!List.of("ON", "OFF").contains(status)) {
      throw XmlIn.malformed("Status must be ON or OFF");
    }
    bucketKey.relabel(
        engine,
        call,
        (snapshot, version) -> {
          requireEnabled(snapshot.catalog(), bucketKey);
          ObjectLock lock = ObjectLock.of(version.metadata());
          if (status.equals("OFF")
              && Boolean.TRUE.equals(lock.hold())
              && !call.key().administers()) {
            throw denied(version);
          }
          return new ObjectLock(lock.retain(), status.equals("ON")).applyTo(version.metadata());
        });
    call.exchange().sendHead(200, 0);
  }

  private ObjectLock lockOf(Call call, BucketKey bucketKey) throws IOException {
    return engine.query(
        snapshot -> {
          requireEnabled(snapshot.catalog(), bucketKey);
          return ObjectLock.of(
              bucketKey.version(snapshot.catalog(), call.query().get("versionId")).metadata());
        });
  }

  private static LockRule parseRule(XmlIn rule) throws HttpError {
    rule.allowOnly("DefaultRetention");
    XmlIn given =
        rule.child("DefaultRetention")
            .orElseThrow(() -> XmlIn.malformed("Rule needs DefaultRetention"));
    given.allowOnly("Mode", "Days", "Years");
    if (given.find("Days").isPresent() == given.find("Years").isPresent()) {
      throw XmlIn.malformed("DefaultRetention needs either Days or Years");
    }
    return new LockRule(
        requireMode(given.require("Mode")),
        (int) given.number("Days", 1, 365L * MAX_YEARS, 0),
        (int) given.number("Years", 1, MAX_YEARS, 0));
  }

  private static ObjectLock.Retain retain(String mode, String until, Instant now) throws HttpError {
    ObjectLock.Retain retain =
        new ObjectLock.Retain(requireMode(mode), XmlIn.time(until).truncatedTo(ChronoUnit.MILLIS));
    if (!retain.until().isAfter(now)) {
      throw HttpError.invalid("the date to retain until must be in the future");
    }
    return retain;
  }

  private static ObjectLock.Mode requireMode(String name) throws HttpError {
    return modeNamed(name)
        .orElseThrow(() -> XmlIn.malformed("Mode must be GOVERNANCE or COMPLIANCE"));
  }

  private static Optional<ObjectLock.Mode> modeNamed(String name) {
    return Stream.of(ObjectLock.Mode.values())
        .filter(mode -> mode.name().equals(name.strip()))
        .findAny();
  }

  private static void requireEnabled(Catalog catalog, BucketKey bucketKey) throws IOException {
    bucketKey.requireBucket(catalog);
    if (LockRule.of(catalog, bucketKey.bucket()).isEmpty()) {
      throw new HttpError(400, "InvalidRequest", "the bucket has no Object Lock configuration");
    }
  }

  private static HttpError absent() {
    return new HttpError(404, "NoSuchObjectLockConfiguration", "the version has no such lock");
  }
}
