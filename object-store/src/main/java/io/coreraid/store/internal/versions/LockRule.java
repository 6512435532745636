package io.coreraid.store.internal.versions;

import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.store.internal.catalog.BucketConfig;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Metadata;
import java.io.IOException;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.temporal.ChronoUnit;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * The rule of a bucket whose versions can be locked. Such a bucket keeps its versioning on for
 * good.
 *
 * @param mode of the retention that each new version gets by default; null for none
 */
public record LockRule(ObjectLock.@Nullable Mode mode, int days, int years) {
  public static final LockRule NO_DEFAULT = new LockRule(null, 0, 0);

  /** Empty unless the bucket's versions can be locked. */
  public static Optional<LockRule> of(Catalog catalog, String bucket) throws IOException {
    return new BucketConfig(catalog, bucket)
        .find(
            BucketConfig.Part.LOCK,
            (name, in) -> {
              String mode = in.text();
              return new LockRule(
                  mode.isEmpty() ? null : ObjectLock.Mode.valueOf(mode),
                  in.smallNumber(),
                  in.smallNumber());
            });
  }

  /** Turns versioning on too. */
  public void save(Catalog catalog, String bucket) throws IOException {
    VersionRule.of(catalog, bucket).turned(true).save(catalog, bucket);
    new BucketConfig(catalog, bucket)
        .put(
            BucketConfig.Part.LOCK,
            new WireWriter().text(mode == null ? "" : mode.name()).number(days).number(years));
  }

  /** The metadata of a version that is made now, with the default unless it has a retention. */
  Metadata applyTo(Metadata metadata, Instant now) {
    ObjectLock own = ObjectLock.of(metadata);
    if (mode == null || own.retain() != null) {
      return metadata;
    }
    Instant until =
        now.atOffset(ZoneOffset.UTC)
            .plusYears(years)
            .plusDays(days)
            .toInstant()
            .truncatedTo(ChronoUnit.MILLIS);
    return new ObjectLock(new ObjectLock.Retain(mode, until), own.hold()).applyTo(metadata);
  }
}
