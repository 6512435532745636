package io.coreraid.service.internal.s3;

import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.s3.protocol.BucketKey;
import io.coreraid.service.internal.s3.protocol.XmlIn;
import io.coreraid.service.internal.s3.protocol.XmlOut;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.objects.DelimitedListing;
import io.coreraid.store.internal.versions.LockRule;
import io.coreraid.store.internal.versions.VersionIndex;
import io.coreraid.store.internal.versions.VersionRule;
import io.coreraid.store.internal.views.Address;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** A bucket's versioning state, and the list of its versions. */
record Versioning(Engine engine) {
  /**
   * Sends a bucket's versioning state. As in S3, the response has no {@code Status} if versioning
   * was never on.
   */
  void get(Call call, BucketKey bucketKey) throws IOException {
    VersionRule.State state =
        engine.query(
            snapshot -> {
              bucketKey.requireBucket(snapshot.catalog());
              return VersionRule.of(snapshot.catalog(), bucketKey.bucket()).state();
            });
    new XmlOut("VersioningConfiguration")
        .add(
            "Status",
            state == VersionRule.State.OFF
                ? null
                : state == VersionRule.State.ON ? "Enabled" : "Suspended")
        .send(call.exchange(), 200);
  }

  void put(Call call, BucketKey bucketKey) throws IOException {
    XmlIn request = XmlIn.parse(call.body(), "VersioningConfiguration");
    request.allowOnly(
        name ->
            name.equals("Status")
                || (name.equals("MfaDelete")
                    && request.find(name).orElse("").strip().equals("Disabled")));
    String status = request.require("Status").strip();
    if (!List.of("Enabled", "Suspended").contains(status)) {
      throw XmlIn.malformed("Status must be Enabled or Suspended");
    }
    engine.change(
        transaction -> {
          bucketKey.requireBucket(transaction.catalog());
          boolean on = status.equals("Enabled");
          if (!on && LockRule.of(transaction.catalog(), bucketKey.bucket()).isPresent()) {
            throw new HttpError(
                409,
                "InvalidBucketState",
                "the bucket has Object Lock, so its versioning stays on");
          }
          // Unlike the command, S3 suspends versioning that was never on.
          VersionRule.of(transaction.catalog(), bucketKey.bucket())
              .turned(true)
              .turned(on)
              .save(transaction.catalog(), bucketKey.bucket());
          transaction.commit();
          return true;
        });
    call.exchange().sendHead(200, 0);
  }

  void list(Call call, BucketKey bucketKey) throws IOException {
    int limit = Listings.limit(call, "max-keys");
    UnaryOperator<String> naming = Listings.naming(call);
    List<Item> items =
        engine.query(
            snapshot -> {
              bucketKey.requireBucket(snapshot.catalog());
              return read(
                  new VersionIndex(snapshot.catalog(), bucketKey.bucket()), call, limit + 1);
            });
    XmlOut xml =
        Listings.addQuery(new XmlOut("ListVersionsResult").add("Name", bucketKey.bucket()), call)
            .add("MaxKeys", limit)
            .add("IsTruncated", items.size() > limit && limit > 0);
    xml.add("KeyMarker", Listings.encoding(call).apply(call.query().getOrDefault("key-marker", "")))
        .add("VersionIdMarker", call.query().getOrDefault("version-id-marker", ""));
    if (items.size() > limit && limit > 0) {
      Item last = items.get(limit - 1);
      xml.add("NextKeyMarker", naming.apply(last.name))
          .add("NextVersionIdMarker", last.version == null ? null : last.version.lineage().id());
    }
    items.stream()
        .limit(limit)
        .map(Item::version)
        .filter(Objects::nonNull)
        .forEach(version -> describe(xml, version, naming));
    items.stream()
        .limit(limit)
        .filter(item -> item.version == null)
        .forEach(item -> xml.begin("CommonPrefixes").add("Prefix", naming.apply(item.name)).end());
    xml.send(call.exchange(), 200);
  }

  /** An entry in a listing: a version, or a common prefix if {@code version} is null. */
  private record Item(String name, @Nullable ObjectEntry version) {}

  private static List<Item> read(VersionIndex index, Call call, int count) throws IOException {
    String prefix = Address.nameIn(call.query().getOrDefault("prefix", ""));
    String delimiter = call.query().getOrDefault("delimiter", "");
    Lineage.Link after =
        index.cursorAfter(
            Address.nameIn(call.query().getOrDefault("key-marker", "")),
            call.query().get("version-id-marker"));
    String last = after.name();
    List<Item> items = new ArrayList<>();
    while (items.size() < count) {
      List<ObjectEntry> page =
          index.page(prefix, after, Math.min(DelimitedListing.SCAN_OBJECTS, count));
      if (page.isEmpty()) {
        break;
      }
      for (ObjectEntry version : page) {
        String common = DelimitedListing.commonPrefix(version.name(), prefix, delimiter);
        if (common == null || !last.startsWith(common)) {
          items.add(
              common == null
                  ? new Item(version.name(), version.withSpans(List.of()))
                  : new Item(common, null));
        }
        last = version.name();
        after =
            common == null
                ? version.link()
                : new Lineage.Link(DelimitedListing.past(common, last), 0);
      }
    }
    return items;
  }

  private static void describe(XmlOut xml, ObjectEntry version, UnaryOperator<String> naming) {
    Lineage lineage = version.lineage();
    xml.begin(lineage.deletion() ? "DeleteMarker" : "Version")
        .add("Key", naming.apply(version.name()))
        .add("VersionId", lineage.id())
        .add("IsLatest", lineage.isLatest())
        .add("LastModified", version.modified());
    if (!lineage.deletion()) {
      xml.add("ETag", Conditions.quoted(version.metadata()))
          .add("Size", version.size())
          .add("StorageClass", "STANDARD");
    }
    xml.addOwner("Owner").end();
  }
}
