package io.coreraid.store.internal.versions;

import static java.util.Objects.requireNonNullElse;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.layout.GroupEditor;
import io.coreraid.store.internal.views.Address;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.time.Instant;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Lists and erases a bucket's versions, and reads and changes its {@link VersionRule}. Names may
 * start with an access view.
 */
public record BucketVersions(String bucket) {
  /**
   * A version of an object.
   *
   * @param since when it became current, if that is known
   * @param until when it was replaced; absent for the latest
   * @param deletion whether it only marks that the object was deleted
   * @param ownBytes what it holds that no later version shares
   */
  public record Info(
      String name,
      String id,
      long size,
      Instant modified,
      @Nullable Instant since,
      @Nullable Instant until,
      boolean deletion,
      long ownBytes,
      @Nullable Instant lockedUntil,
      @Nullable Boolean legalHold) {
    public static Info of(ObjectEntry entry) {
      Lineage lineage = entry.lineage();
      ObjectLock lock = ObjectLock.of(entry.metadata());
      return new Info(
          entry.name(),
          lineage.id(),
          entry.size(),
          entry.modified(),
          lineage.begun() == 0 ? null : Lineage.timeOf(lineage.begun()),
          lineage.isLatest() ? null : Lineage.timeOf(lineage.ended()),
          lineage.deletion(),
          entry.ownBytes(),
          lock.retain() == null ? null : lock.retain().until(),
          lock.hold());
    }
  }

  /**
   * Versions in order of name, the newest first within a name. If {@code more} is true, the next
   * page starts after the last version here.
   */
  public record Page(List<Info> versions, boolean more) {}

  /** A bucket's rule, and the bytes that only its former versions hold. */
  public record Setting(
      VersionRule.State state, int keep, long maxAgeSeconds, double maxPercent, long formerBytes) {
    static Setting of(VersionRule rule, Catalog catalog, String bucket) throws IOException {
      return new Setting(
          rule.state(),
          rule.keep(),
          rule.maxAgeSeconds(),
          rule.maxPercent(),
          new VersionIndex(catalog, bucket).formerBytes());
    }
  }

  /**
   * Returns a page of the versions of a name or, if {@code prefix} is true, of all names that start
   * with it. The page starts after version {@code afterId} of the name {@code after}.
   */
  public Page list(
      Catalog catalog,
      String name,
      boolean prefix,
      @Nullable String after,
      @Nullable String afterId,
      @Nullable Integer limit)
      throws IOException {
    catalog.requireBucket(bucket);
    VersionIndex index = new VersionIndex(catalog, bucket);
    String plain = Address.nameIn(name);
    int count = Limits.pageSize(limit);
    List<Info> found =
        index
            .page(plain, index.cursorAfter(Objects.toString(after, ""), afterId), count + 1)
            .stream()
            .filter(entry -> prefix || entry.name().equals(plain))
            .map(Info::of)
            .toList();
    if (found.isEmpty() && !prefix && after == null) {
      throw new StoreException.NotFound(
          "'"
              + plain
              + "' has no version in bucket "
              + bucket
              + "; add -r for all names that start with it");
    }
    return new Page(found.subList(0, Math.min(count, found.size())), found.size() > count);
  }

  public Setting rule(Catalog catalog) throws IOException {
    catalog.requireBucket(bucket);
    return Setting.of(VersionRule.of(catalog, bucket), catalog, bucket);
  }

  /** Changes the parts of the rule that are not null, and makes the bucket if need be. */
  public Setting changeRule(
      OperationContext context,
      @Nullable Boolean on,
      @Nullable Integer keep,
      @Nullable Long maxAgeSeconds,
      @Nullable Double maxPercent)
      throws IOException {
    Limits.checkBucket(bucket);
    return context.change(
        transaction -> {
          Catalog catalog = transaction.catalog();
          catalog.ensureBucket(bucket, transaction.now());
          VersionRule old = VersionRule.of(catalog, bucket);
          VersionRule rule =
              new VersionRule(
                  (on == null ? old : old.turned(on)).state(),
                  requireNonNullElse(keep, old.keep()),
                  requireNonNullElse(maxAgeSeconds, old.maxAgeSeconds()),
                  requireNonNullElse(maxPercent, old.maxPercent()));
          rule.save(catalog, bucket);
          transaction.commit();
          return Setting.of(rule, catalog, bucket);
        });
  }

  /** Removes one version for good, and returns it. */
  public ObjectEntry erase(OperationContext context, String name, String id) throws IOException {
    Limits.checkBucket(bucket);
    return context.change(
        transaction -> {
          GroupEditor editor = new GroupEditor(transaction, Strategy.AUTO);
          ObjectEntry version =
              new History(transaction, editor, bucket)
                  .erase(Address.nameIn(name), id)
                  .orElseThrow(
                      () ->
                          new StoreException.NotFound(
                              "'" + name + "' has no version " + id + "; see 'coreraid versions'"));
          editor.commit();
          return version;
        });
  }
}
