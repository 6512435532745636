package io.coreraid.client.internal.api;

import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.Revert;
import io.coreraid.store.internal.schema.Doc;
import io.coreraid.store.internal.versions.BucketVersions;
import io.coreraid.store.internal.versions.VersionChoice;
import java.io.IOException;
import java.time.Instant;
import org.jspecify.annotations.Nullable;

/** Former versions, and the rules that keep them. */
public final class VersionApi {
  private VersionApi() {}

  @Route(at = "GET versions", summary = "A page of versions, by name and the newest first")
  public record ListAll(
      String bucket,
      String name,
      @Doc("The name is a prefix") boolean prefix,
      @Doc("The name of the last version before") @Nullable String after,
      @Doc("Its id") @Nullable String afterId,
      @Doc("At most 1000") @Nullable Integer limit)
      implements Operation.Query<BucketVersions.Page> {
    @Override
    public BucketVersions.Page in(Snapshot snapshot) throws IOException {
      return new BucketVersions(bucket)
          .list(snapshot.catalog(), name, prefix, after, afterId, limit);
    }
  }

  @Route(at = "GET versioning", summary = "A bucket's versioning and retention")
  public record ShowRule(String bucket) implements Operation.Query<BucketVersions.Setting> {
    @Override
    public BucketVersions.Setting in(Snapshot snapshot) throws IOException {
      return new BucketVersions(bucket).rule(snapshot.catalog());
    }
  }

  @Route(
      at = "POST versioning/change",
      summary = "Change what is given of a bucket's rule; a limit of 0 is none")
  public record ChangeRule(
      String bucket,
      @Nullable Boolean on,
      @Nullable Integer keep,
      @Nullable Long maxAgeSeconds,
      @Nullable Double maxPercent)
      implements Operation<BucketVersions.Setting> {
    @Override
    public BucketVersions.Setting run(OperationContext context) throws IOException {
      return new BucketVersions(bucket).changeRule(context, on, keep, maxAgeSeconds, maxPercent);
    }
  }

  @Route(
      at = "POST versions/restore",
      summary = "Make the version with an id, or of a time, current again")
  public record Restore(String bucket, String name, @Nullable String id, @Nullable Instant asOf)
      implements Operation<BucketVersions.Info> {
    @Override
    public BucketVersions.Info run(OperationContext context) throws IOException {
      return BucketVersions.Info.of(Revert.run(context, bucket, name, new VersionChoice(id, asOf)));
    }
  }

  @Route(at = "POST jobs/revert", summary = "Make a tree as it was at a time, by new versions")
  public record RestoreTree(String bucket, String prefix, Instant asOf)
      implements Operation.LongRunning<Revert.TreeResult> {
    @Override
    public Revert.TreeResult run(OperationContext context) throws IOException {
      return Revert.tree(context, bucket, prefix, asOf);
    }
  }

  @Route(at = "POST versions/erase", summary = "Remove a version for good")
  public record Erase(String bucket, String name, String id) implements Operation<Names.Count> {
    @Override
    public Names.Count run(OperationContext context) throws IOException {
      ObjectEntry version = new BucketVersions(bucket).erase(context, name, id);
      return Names.Count.NONE.plus(version.name(), version.size());
    }
  }
}
