package io.coreraid.store.internal.operations;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.policy.Codec;
import io.coreraid.store.internal.policy.Goal;
import io.coreraid.store.internal.policy.Policies;
import io.coreraid.store.internal.raid.Fsck;
import io.coreraid.store.internal.raid.Ledger;
import io.coreraid.store.internal.raid.Migration;
import io.coreraid.store.internal.raid.PolicyRun;
import io.coreraid.store.internal.raid.Protect;
import io.coreraid.store.internal.raid.Unraid;
import io.coreraid.store.internal.raid.Upkeep;
import java.io.IOException;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The tasks on files that are protected where they are. Paths are URIs, or absolute within HDFS.
 */
public final class RaidTasks {
  private RaidTasks() {}

  /** A task whose result is a count of files. */
  interface OnFiles extends Task.Lengthy<Ledger.Result> {
    @Override
    default Class<Ledger.Result> resultType() {
      return Ledger.Result.class;
    }
  }

  /**
   * Protects files.
   *
   * @param replication 1 if absent; 0 keeps what they have
   * @param codec one of HDFS-RAID's, which gives the code
   * @param code N,K,T
   * @param why names each file that is left alone
   */
  public record Raid(
      List<String> paths,
      @Nullable Integer replication,
      @Nullable String codec,
      @Nullable String code,
      boolean why)
      implements OnFiles {
    @Override
    public Ledger.Result run(Run run) throws IOException {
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
              : Codec.named(Policies.codecs(run.engine().directory().path()), codec);
      Shape shape = named != null ? named.shape() : code == null ? null : Limits.shape(code);
      if (shape != null) {
        Limits.checkGeometry(shape, CHUNK_BYTES);
      }
      return Protect.run(
          run.engine(),
          paths,
          new Goal(named == null ? Goal.OWN_CODEC : named.id(), shape, target, 0, 1),
          why,
          run.isDryRun(),
          run.progress());
    }
  }

  /** Applies the policies once. */
  public record ApplyPolicies(boolean why) implements OnFiles {
    @Override
    public Ledger.Result run(Run run) throws IOException {
      return PolicyRun.run(
          run.engine(), new ShowPolicies().run(run), why, true, run.isDryRun(), run.progress());
    }
  }

  /** Reads the policies. */
  public record ShowPolicies() implements Task<Policies> {
    @Override
    public Policies run(Run run) throws IOException {
      Policies policies = Policies.load(run.engine().directory().path());
      if (policies.file() == null) {
        throw new StoreException.NotFound(
            "no policies; put raid.xml in "
                + run.engine().directory().path()
                + ", or set raid.config.file in HADOOP_CONF_DIR");
      }
      policies.notes().forEach(run.engine().environment().warnings());
      return policies;
    }

    @Override
    public Class<Policies> resultType() {
      return Policies.class;
    }
  }

  /** Gives files their replication back, and drops their parity. */
  public record Release(List<String> paths) implements OnFiles {
    @Override
    public Ledger.Result run(Run run) throws IOException {
      return Unraid.run(run.engine(), paths, run.isDryRun(), run.progress());
    }
  }

  /** Restores the lost blocks of some files. */
  public record Restore(List<String> paths) implements OnFiles {
    @Override
    public Ledger.Result run(Run run) throws IOException {
      if (run.isDryRun()) {
        throw new StoreException.Invalid("this has no dry run; fsck says what it would find");
      }
      return Upkeep.restore(run.engine(), paths, run.progress());
    }
  }

  /** Checks the files under a path. */
  public record Check(String path) implements Task.Lengthy<Fsck.Result> {
    @Override
    public Fsck.Result run(Run run) throws IOException {
      return Fsck.run(run.engine(), path, run.progress());
    }

    @Override
    public Class<Fsck.Result> resultType() {
      return Fsck.Result.class;
    }
  }

  /** Says what parity each file has. */
  public record FindParity(List<String> paths) implements Task<Migration.Parities> {
    @Override
    public Migration.Parities run(Run run) throws IOException {
      return Migration.parityOf(run.engine(), paths);
    }

    @Override
    public Class<Migration.Parities> resultType() {
      return Migration.Parities.class;
    }
  }

  /**
   * Finds the files with fewer replicas than {@code limit} and no parity, and may raise them to it.
   */
  public record FindUnprotected(String path, int limit, boolean raise)
      implements Task.Lengthy<Migration.Paths> {
    @Override
    public Migration.Paths run(Run run) throws IOException {
      if (limit < 1 || limit > Goal.MAX_REPLICATION) {
        throw new StoreException.Invalid(
            "the limit is a replication from 1 to " + Goal.MAX_REPLICATION);
      }
      return Migration.unprotected(run.engine(), path, limit, raise && !run.isDryRun());
    }

    @Override
    public Class<Migration.Paths> resultType() {
      return Migration.Paths.class;
    }
  }

  /** Deletes those of HDFS-RAID's parity files under a path that are of no more use. */
  public record PurgeParity(String path, String codec) implements Task.Lengthy<Migration.Paths> {
    @Override
    public Migration.Paths run(Run run) throws IOException {
      return Migration.purge(run.engine(), path, codec, run.isDryRun());
    }

    @Override
    public Class<Migration.Paths> resultType() {
      return Migration.Paths.class;
    }
  }
}
