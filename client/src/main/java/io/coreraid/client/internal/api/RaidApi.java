package io.coreraid.client.internal.api;

import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.foreign.ProtectedFile;
import io.coreraid.hdfs.internal.foreign.ProtectedFiles;
import io.coreraid.raid.internal.inplace.Fsck;
import io.coreraid.raid.internal.inplace.Migration;
import io.coreraid.raid.internal.inplace.PolicyRun;
import io.coreraid.raid.internal.inplace.Protect;
import io.coreraid.raid.internal.inplace.RaidRepair;
import io.coreraid.raid.internal.inplace.RaidReport;
import io.coreraid.raid.internal.inplace.Unraid;
import io.coreraid.raid.internal.policy.Codec;
import io.coreraid.raid.internal.policy.Goal;
import io.coreraid.raid.internal.policy.Policies;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.schema.Doc;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The requests for HDFS files that are protected in place. */
public final class RaidApi {
  private RaidApi() {}

  /** The groups of one HDFS file that is protected in place. */
  public record RaidMap(@Doc("Catalog entries by id, in Base64") Map<Long, String> groups) {
    public List<GroupEntry> entries() throws StoreException {
      List<GroupEntry> entries = new ArrayList<>();
      for (Map.Entry<Long, String> group : groups.entrySet()) {
        entries.add(FileMap.decode(group.getKey(), group.getValue()));
      }
      return entries;
    }
  }

  @Route(at = "GET raid/map", summary = "The groups of an HDFS file that is protected in place")
  public record Locate(long inode) implements Operation.Query<RaidMap> {
    @Override
    public RaidMap in(Snapshot snapshot) throws IOException {
      return new RaidMap(
          FileMap.encode(
              snapshot.catalog(),
              new ProtectedFiles(snapshot.catalog())
                  .find(inode)
                  .map(ProtectedFile::groups)
                  .orElse(List.of()),
              true));
    }
  }

  @Route(at = "POST jobs/raid", summary = "Protect HDFS files where they are")
  public record Raid(
      @Doc("URIs, or absolute paths in HDFS") List<String> paths,
      @Doc("1 if absent; 0 keeps what they have") @Nullable Integer replication,
      @Doc("One of HDFS-RAID's, which gives the code") @Nullable String codec,
      @Doc("N,K,T") @Nullable String code,
      @Doc("Name each file that is left alone") boolean why)
      implements Operation.LongRunning<RaidReport.Result> {
    @Override
    public RaidReport.Result run(OperationContext context) throws IOException {
      int target = Objects.requireNonNullElse(replication, 1);
      if (target < 0 || target > Goal.MAX_REPLICATION || (codec != null && code != null)) {
        throw new StoreException.Invalid(
            "give a replication of at most "
                + Goal.MAX_REPLICATION
                + ", and a codec or a code but not both");
      }
      Codec named =
          codec == null
              ? null
              : Codec.named(Policies.codecs(context.engine().directory().path()), codec);
      Shape shape = named != null ? named.shape() : code == null ? null : Limits.shape(code);
      if (shape != null) {
        Limits.checkGeometry(shape, Checksums.CHUNK_BYTES);
      }
      return Protect.run(
          context.engine(),
          paths,
          new Goal(named == null ? Goal.OWN_CODEC : named.id(), shape, target, 0, 1),
          why,
          context.isDryRun(),
          context.progress());
    }
  }

  @Route(at = "POST jobs/policies", summary = "Apply raid.xml once")
  public record ApplyPolicies(boolean why) implements Operation.LongRunning<RaidReport.Result> {
    @Override
    public RaidReport.Result run(OperationContext context) throws IOException {
      return PolicyRun.run(
          context.engine(),
          new ShowPolicies().run(context),
          why,
          context.isDryRun(),
          context.progress());
    }
  }

  @Route(at = "POST raid/policies", summary = "Read raid.xml")
  public record ShowPolicies() implements Operation<Policies> {
    @Override
    public Policies run(OperationContext context) throws IOException {
      Policies policies = Policies.load(context.engine().directory().path());
      if (policies.file() == null) {
        throw new StoreException.NotFound(
            "no policies; put raid.xml in "
                + context.engine().directory().path()
                + ", or set raid.config.file in HADOOP_CONF_DIR");
      }
      policies.notes().forEach(context.engine().environment().warnings());
      return policies;
    }
  }

  @Route(
      at = "POST jobs/unraid",
      summary = "Restore the replication of HDFS files, and drop their parity")
  public record Release(@Doc("URIs, or absolute paths in HDFS") List<String> paths)
      implements Operation.LongRunning<RaidReport.Result> {
    @Override
    public RaidReport.Result run(OperationContext context) throws IOException {
      return Unraid.run(context.engine(), paths, context.isDryRun(), context.progress());
    }
  }

  @Route(at = "POST jobs/restore", summary = "Restore the lost blocks of HDFS files")
  public record Restore(@Doc("URIs, or absolute paths in HDFS") List<String> paths)
      implements Operation.LongRunning<RaidReport.Result> {
    @Override
    public RaidReport.Result run(OperationContext context) throws IOException {
      if (context.isDryRun()) {
        throw new StoreException.Invalid("this has no dry run; fsck says what it would find");
      }
      return RaidRepair.restore(context.engine(), paths, context.progress());
    }
  }

  @Route(at = "POST jobs/fsck", summary = "Check the protected files under a path")
  public record Check(String path) implements Operation.LongRunning<Fsck.Result> {
    @Override
    public Fsck.Result run(OperationContext context) throws IOException {
      return Fsck.run(context.engine(), path, context.progress());
    }
  }

  @Route(at = "POST raid/parity", summary = "Say what parity each HDFS file has")
  public record FindParity(@Doc("URIs, or absolute paths in HDFS") List<String> paths)
      implements Operation<Migration.Parities> {
    @Override
    public Migration.Parities run(OperationContext context) throws IOException {
      return Migration.parityOf(context.engine(), paths);
    }
  }

  @Route(
      at = "POST jobs/unprotected",
      summary = "Find files with fewer replicas than a limit, and no parity")
  public record FindUnprotected(
      String path, int limit, @Doc("Give them that many replicas") boolean raise)
      implements Operation.LongRunning<Migration.Paths> {
    @Override
    public Migration.Paths run(OperationContext context) throws IOException {
      if (limit < 1 || limit > Goal.MAX_REPLICATION) {
        throw new StoreException.Invalid(
            "the limit is a replication from 1 to " + Goal.MAX_REPLICATION);
      }
      return Migration.unprotected(context.engine(), path, limit, raise && !context.isDryRun());
    }
  }

  @Route(
      at = "POST jobs/purge",
      summary = "Delete those of HDFS-RAID's parity files that are of no more use")
  public record PurgeParity(String path, String codec)
      implements Operation.LongRunning<Migration.Paths> {
    @Override
    public Migration.Paths run(OperationContext context) throws IOException {
      return Migration.purge(context.engine(), path, codec, context.isDryRun());
    }
  }
}
