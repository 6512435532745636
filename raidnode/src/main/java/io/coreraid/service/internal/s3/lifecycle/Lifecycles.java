package io.coreraid.service.internal.s3.lifecycle;

import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.s3.protocol.BucketDocument;
import io.coreraid.service.internal.s3.protocol.BucketKey;
import io.coreraid.service.internal.s3.protocol.XmlIn;
import io.coreraid.service.internal.s3.protocol.XmlOut;
import io.coreraid.service.internal.s3.tags.Tags;
import io.coreraid.store.internal.catalog.BucketConfig;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.lifecycle.LifecycleConfig;
import io.coreraid.store.internal.lifecycle.LifecycleRule;
import java.io.IOException;
import java.time.temporal.ChronoUnit;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.UUID;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Reads and changes a bucket's lifecycle rules. A store has one class of storage, so no
 * transitions.
 */
public record Lifecycles(Engine engine) {
  private static final int MAX_RULES = 1000;
  private static final int MAX_ID_CHARS = 255;
  private static final int MAX_FILTER_TAGS = 10;
  private static final int MAX_KEPT = 100;
  private static final XmlIn EMPTY = new XmlIn("", "", List.of());

  public BucketDocument document() {
    return new BucketDocument(engine, BucketConfig.Part.LIFECYCLE, "NoSuchLifecycleConfiguration");
  }

  public void get(Call call, BucketKey bucketKey) throws IOException {
    XmlOut xml = new XmlOut("LifecycleConfiguration");
    document()
        .get(bucketKey, (name, in) -> LifecycleConfig.decode(in).rules())
        .forEach(rule -> describe(xml, rule));
    xml.send(call.exchange(), 200);
  }

  public void put(Call call, BucketKey bucketKey) throws IOException {
    XmlIn root = XmlIn.parse(call.body(), "LifecycleConfiguration");
    root.allowOnly("Rule");
    if (root.children().isEmpty() || root.children().size() > MAX_RULES) {
      throw XmlIn.malformed("it must have 1 to " + MAX_RULES + " rules");
    }
    Map<String, LifecycleRule> rules = new LinkedHashMap<>();
    for (XmlIn element : root.children()) {
      LifecycleRule rule = parse(element);
      if (rule.id().length() > MAX_ID_CHARS || rules.put(rule.id(), rule) != null) {
        throw HttpError.invalid("each rule needs an ID of its own, of at most 255 characters");
      }
    }
    document()
        .put(
            bucketKey,
            new LifecycleConfig(engine.environment().clock().instant(), List.copyOf(rules.values()))
                .encode());
    call.exchange().sendHead(200, 0);
  }

  private static LifecycleRule parse(XmlIn rule) throws HttpError {
    rule.allowOnly(
        "ID",
        "Status",
        "Prefix",
        "Filter",
        "Expiration",
        "NoncurrentVersionExpiration",
        "AbortIncompleteMultipartUpload");
    String status = rule.require("Status").strip();
    if (!List.of("Enabled", "Disabled").contains(status)) {
      throw XmlIn.malformed("Status must be Enabled or Disabled");
    }
    XmlIn current = rule.child("Expiration").orElse(EMPTY);
    current.allowOnly("Days", "Date", "ExpiredObjectDeleteMarker");
    XmlIn former = rule.child("NoncurrentVersionExpiration").orElse(EMPTY);
    former.allowOnly("NoncurrentDays", "NewerNoncurrentVersions");
    XmlIn uploads = rule.child("AbortIncompleteMultipartUpload").orElse(EMPTY);
    uploads.allowOnly("DaysAfterInitiation");
    Optional<String> date = current.find("Date");
    return checked(
        new LifecycleRule(
            rule.find("ID")
                .filter(id -> !id.isEmpty())
                .orElseGet(() -> UUID.randomUUID().toString()),
            status.equals("Enabled"),
            filterOf(rule),
            days(current, "Days"),
            date.isEmpty() ? null : XmlIn.time(date.get()),
            current.find("ExpiredObjectDeleteMarker").orElse("").strip().equalsIgnoreCase("true"),
            days(former, "NoncurrentDays"),
            (int) former.number("NewerNoncurrentVersions", 0, MAX_KEPT, 0),
            days(uploads, "DaysAfterInitiation")));
  }

  private static int days(XmlIn action, String name) throws HttpError {
    return (int) action.number(name, 1, Integer.MAX_VALUE, 0);
  }

  private static LifecycleRule checked(LifecycleRule rule) throws HttpError {
    long expirations =
        Stream.of(rule.days() > 0, rule.date() != null, rule.loneMarkers())
            .filter(given -> given)
            .count();
    if (expirations > 1 || (rule.keepFormer() > 0 && rule.formerDays() == 0)) {
      throw XmlIn.malformed(
          "Expiration takes one of its elements, and NewerNoncurrentVersions needs NoncurrentDays");
    }
    if (rule.date() != null && !rule.date().equals(rule.date().truncatedTo(ChronoUnit.DAYS))) {
      throw HttpError.invalid("Date must be at midnight UTC");
    }
    if (expirations + rule.formerDays() + rule.uploadDays() == 0) {
      throw new HttpError(400, "InvalidRequest", "a rule needs an action");
    }
    if ((rule.loneMarkers() || rule.uploadDays() > 0) && !isPrefixAlone(rule.filter())) {
      throw new HttpError(
          400, "InvalidRequest", "delete markers and uploads cannot be chosen by tag or size");
    }
    return rule;
  }

  /** A filter that was misread could expire too much, so each doubt is an error. */
  private static LifecycleRule.Filter filterOf(XmlIn rule) throws HttpError {
    Optional<XmlIn> filter = rule.child("Filter");
    if (filter.isPresent()
        && (rule.child("Prefix").isPresent()
            || !filter.get().text().isBlank()
            || filter.get().children().size() > 1)) {
      throw XmlIn.malformed("a rule has a Prefix or a Filter, and several conditions go in And");
    }
    XmlIn conditions = filter.isEmpty() ? rule : filter.get().child("And").orElse(filter.get());
    if (filter.isPresent()) {
      conditions.allowOnly("Prefix", "Tag", "ObjectSizeGreaterThan", "ObjectSizeLessThan");
    }
    long below = conditions.number("ObjectSizeLessThan", 1, Long.MAX_VALUE, 0);
    return new LifecycleRule.Filter(
        conditions.child("Prefix").map(XmlIn::text).orElse(""),
        Tags.in(conditions, MAX_FILTER_TAGS),
        conditions.number("ObjectSizeGreaterThan", 0, Long.MAX_VALUE - 1, -1) + 1,
        below == 0 ? Long.MAX_VALUE : below - 1);
  }

  private static boolean isPrefixAlone(LifecycleRule.Filter filter) {
    return filter.tags().isEmpty() && filter.minBytes() == 0 && filter.maxBytes() == Long.MAX_VALUE;
  }

  private static void describe(XmlOut xml, LifecycleRule rule) {
    describe(xml.begin("Rule").add("ID", rule.id()).begin("Filter"), rule.filter());
    xml.end().add("Status", rule.enabled() ? "Enabled" : "Disabled");
    if (rule.days() > 0 || rule.date() != null || rule.loneMarkers()) {
      xml.begin("Expiration")
          .add("Days", unlessZero(rule.days()))
          .add("Date", rule.date())
          .add("ExpiredObjectDeleteMarker", rule.loneMarkers() ? true : null)
          .end();
    }
    if (rule.formerDays() > 0) {
      xml.begin("NoncurrentVersionExpiration")
          .add("NoncurrentDays", rule.formerDays())
          .add("NewerNoncurrentVersions", unlessZero(rule.keepFormer()))
          .end();
    }
    if (rule.uploadDays() > 0) {
      xml.begin("AbortIncompleteMultipartUpload")
          .add("DaysAfterInitiation", rule.uploadDays())
          .end();
    }
    xml.end();
  }

  private static void describe(XmlOut xml, LifecycleRule.Filter filter) {
    String prefix = filter.prefix().isEmpty() && !isPrefixAlone(filter) ? null : filter.prefix();
    Long above = filter.minBytes() == 0 ? null : filter.minBytes() - 1;
    Long below = filter.maxBytes() == Long.MAX_VALUE ? null : filter.maxBytes() + 1;
    boolean several =
        filter.tags().size() + Stream.of(prefix, above, below).filter(Objects::nonNull).count() > 1;
    Tags.addTo((several ? xml.begin("And") : xml).add("Prefix", prefix), filter.tags())
        .add("ObjectSizeGreaterThan", above)
        .add("ObjectSizeLessThan", below);
    if (several) {
      xml.end();
    }
  }

  private static @Nullable Integer unlessZero(int number) {
    return number == 0 ? null : number;
  }
}
