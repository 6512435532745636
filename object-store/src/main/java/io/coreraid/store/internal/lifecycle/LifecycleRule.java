package io.coreraid.store.internal.lifecycle;

import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.uploads.MultipartUploads;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * One of a bucket's lifecycle rules. A number of days that is 0 stands for never.
 *
 * @param days the age at which a current object is deleted
 * @param date from when every current object is deleted
 * @param loneMarkers whether a deletion marker with no version behind it is erased
 * @param formerDays how long after it was replaced a version is erased
 * @param keepFormer how many of the newest former versions stay even so
 * @param uploadDays the age at which an unfinished upload is aborted
 */
public record LifecycleRule(
    String id,
    boolean enabled,
    Filter filter,
    int days,
    @Nullable Instant date,
    boolean loneMarkers,
    int formerDays,
    int keepFormer,
    int uploadDays) {
  /** The objects with a prefix, all of some tags, and a size within bounds that are included. */
  public record Filter(String prefix, Map<String, String> tags, long minBytes, long maxBytes) {
    boolean matches(ObjectEntry version) {
      return version.name().startsWith(prefix)
          && version.size() >= minBytes
          && version.size() <= maxBytes
          && version.metadata().tags().entrySet().containsAll(tags.entrySet());
    }
  }

  /**
   * An object's age counts from when it was stored or last changed, since its own time may be old.
   * If its entry does not say when that was, its age counts from when the rules were stored.
   */
  boolean deletes(ObjectEntry current, Instant rulesStored, Instant now) {
    long begun = current.lineage().begun();
    Instant since =
        Collections.max(
            List.of(begun == 0 ? rulesStored : Lineage.timeOf(begun), current.modified()));
    return filter.matches(current)
        && (isOver(since, days, now) || (date != null && !date.isAfter(now)));
  }

  boolean erasesFormer(ObjectEntry former, Instant now) {
    return filter.matches(former)
        && isOver(
            Lineage.timeOf(Math.max(former.lineage().begun(), former.lineage().ended())),
            formerDays,
            now);
  }

  boolean erasesLoneMarker(ObjectEntry marker, Instant now) {
    return loneMarkers ? filter.matches(marker) : deletes(marker, now, now);
  }

  boolean aborts(MultipartUploads.Upload upload, Instant now) {
    return upload.name().startsWith(filter.prefix) && isOver(upload.initiated(), uploadDays, now);
  }

  /** As in S3, a period ends at the first midnight UTC after its days have passed. */
  private static boolean isOver(Instant start, int days, Instant now) {
    return days > 0
        && start.isBefore(now.truncatedTo(ChronoUnit.DAYS).minus(Duration.ofDays(days)));
  }

  void writeTo(WireWriter out) {
    out.text(id).number(enabled ? 1 : 0).text(filter.prefix).number(filter.tags.size());
    new TreeMap<>(filter.tags).forEach((key, value) -> out.text(key).text(value));
    out.number(filter.minBytes)
        .int64(filter.maxBytes)
        .number(days)
        .text(Objects.toString(date, ""));
    out.number(loneMarkers ? 1 : 0).number(formerDays).number(keepFormer).number(uploadDays);
  }

  static LifecycleRule read(WireReader in) throws StoreException {
    String id = in.text();
    boolean enabled = in.number(1) == 1;
    String prefix = in.text();
    Map<String, String> tags = new TreeMap<>();
    for (int count = in.count(); count > 0; count--) {
      tags.put(in.text(), in.text());
    }
    Filter filter = new Filter(prefix, tags, in.number(), in.int64());
    int days = in.smallNumber();
    String date = in.text();
    return new LifecycleRule(
        id,
        enabled,
        filter,
        days,
        date.isEmpty() ? null : Instant.parse(date),
        in.number(1) == 1,
        in.smallNumber(),
        in.smallNumber(),
        in.smallNumber());
  }
}
