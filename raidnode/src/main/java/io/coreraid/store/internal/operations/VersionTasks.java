package io.coreraid.store.internal.operations;

import static java.util.Objects.requireNonNullElse;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.View;
import io.coreraid.store.internal.layout.GroupEditor;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.Revert;
import io.coreraid.store.internal.versions.History;
import io.coreraid.store.internal.versions.VersionChoice;
import io.coreraid.store.internal.versions.VersionIndex;
import io.coreraid.store.internal.versions.VersionRule;
import io.coreraid.store.internal.views.Address;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.time.Instant;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The tasks on versions. */
public final class VersionTasks {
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
      long ownBytes) {
    static Info of(ObjectEntry entry) {
      Lineage lineage = entry.lineage();
      return new Info(
          entry.name(),
          lineage.id(),
          entry.size(),
          entry.modified(),
          lineage.begun() == 0 ? null : Lineage.timeOf(lineage.begun()),
          lineage.isLatest() ? null : Lineage.timeOf(lineage.ended()),
          lineage.deletion(),
          entry.ownBytes());
    }
  }

  /**
   * Versions by name, and then the newest first. If there are {@code more}, go on after the last.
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

  private VersionTasks() {}

  /** A page of the versions of a name, or of all names with a prefix. */
  public record ListAll(
      String bucket,
      String name,
      boolean prefix,
      @Nullable String after,
      @Nullable String afterId,
      @Nullable Integer limit)
      implements Task.Query<Page> {
    @Override
    public Page in(View view) throws IOException {
      view.catalog().requireBucket(bucket);
      VersionIndex index = new VersionIndex(view.catalog(), bucket);
      String plain = Address.nameIn(name);
      int count = Task.Query.pageSize(limit);
      List<Info> found =
          index.page(plain, index.placeOf(Objects.toString(after, ""), afterId), count + 1).stream()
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

    @Override
    public Class<Page> resultType() {
      return Page.class;
    }
  }

  /** A bucket's rule. */
  public record ShowRule(String bucket) implements Task.Query<Setting> {
    @Override
    public Setting in(View view) throws IOException {
      view.catalog().requireBucket(bucket);
      return Setting.of(VersionRule.of(view.catalog(), bucket), view.catalog(), bucket);
    }

    @Override
    public Class<Setting> resultType() {
      return Setting.class;
    }
  }

  /** Changes what is given of a bucket's rule, and makes the bucket if need be. */
  public record ChangeRule(
      String bucket,
      @Nullable Boolean on,
      @Nullable Integer keep,
      @Nullable Long maxAgeSeconds,
      @Nullable Double maxPercent)
      implements Task<Setting> {
    @Override
    public Setting run(Run run) throws IOException {
      Limits.checkBucket(bucket);
      return run.changeAlone(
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

    @Override
    public Class<Setting> resultType() {
      return Setting.class;
    }
  }

  /** Makes the version with an id, or that of a time, current again. */
  public record Restore(String bucket, String name, @Nullable String id, @Nullable Instant asOf)
      implements Task<Info> {
    @Override
    public Info run(Run run) throws IOException {
      Limits.checkBucket(bucket);
      return Info.of(
          run.change(
              transaction ->
                  Revert.run(
                      transaction, bucket, Address.nameIn(name), new VersionChoice(id, asOf))));
    }

    @Override
    public Class<Info> resultType() {
      return Info.class;
    }
  }

  /** Removes one version for good. */
  public record Erase(String bucket, String name, String id) implements Task<Names.Count> {
    @Override
    public Names.Count run(Run run) throws IOException {
      Limits.checkBucket(bucket);
      return run.change(
          transaction -> {
            GroupEditor editor = new GroupEditor(transaction, Strategy.AUTO);
            ObjectEntry version =
                new History(transaction, editor, bucket)
                    .erase(Address.nameIn(name), id)
                    .orElseThrow(
                        () ->
                            new StoreException.NotFound(
                                "'"
                                    + name
                                    + "' has no version "
                                    + id
                                    + "; see 'coreraid versions'"));
            editor.commit();
            return Names.Count.NONE.plus(version.name(), version.size());
          });
    }

    @Override
    public Class<Names.Count> resultType() {
      return Names.Count.class;
    }
  }
}
