package io.coreraid.client.internal.api;

import static java.util.Objects.requireNonNullElse;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.provider.HdfsProvider;
import io.coreraid.raid.internal.inplace.RaidRepair;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.compaction.Compact;
import io.coreraid.store.internal.compaction.Recode;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.health.Status;
import io.coreraid.store.internal.objects.Inspect;
import io.coreraid.store.internal.repair.Repair;
import io.coreraid.store.internal.schema.Doc;
import io.coreraid.store.internal.scrub.Scrub;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The store's health, and the jobs that check and restore it. */
public final class HealthApi {
  private HealthApi() {}

  private static final int MAX_GROUPS = 100;

  /** A page of groups. {@code next} is the first id of the next page, or null on the last page. */
  public record Groups(List<Inspect.GroupInfo> groups, @Nullable Long next) {}

  @Route(at = "GET status", summary = "Health as the service knows it, and how fresh that is")
  public record ShowStatus() implements Operation.Query<Status.Result> {
    @Override
    public Status.Result in(Snapshot snapshot) throws IOException {
      Status.Result status = Status.of(snapshot);
      snapshot.nodes().sharedDeviceWarning().ifPresent(snapshot.environment().warnings());
      return status;
    }
  }

  @Route(at = "GET groups", summary = "A page of groups")
  public record ListGroups(
      @Doc("The first id") @Nullable Long from, @Doc("Up to 100") @Nullable Long limit)
      implements Operation.Query<Groups> {
    @Override
    public Groups in(Snapshot snapshot) throws IOException {
      int count = Math.min(MAX_GROUPS, Limits.pageSize(limit));
      List<Inspect.GroupInfo> groups = new ArrayList<>();
      snapshot
          .catalog()
          .forEachGroupFrom(
              requireNonNullElse(from, 0L),
              count + 1L,
              entry -> groups.add(Inspect.group(snapshot, entry.id())));
      return groups.size() > count
          ? new Groups(groups.subList(0, count), groups.get(count).id())
          : new Groups(groups, null);
    }
  }

  @Route(at = "GET groups/{id}", summary = "One group, and what its repair would read")
  public record ShowGroup(long id) implements Operation.Query<Inspect.GroupInfo> {
    @Override
    public Inspect.GroupInfo in(Snapshot snapshot) throws IOException {
      return Inspect.group(snapshot, id);
    }
  }

  @Route(at = "POST jobs/repair", summary = "Rebuild lost blocks")
  public record RepairAll() implements Operation.LongRunning<Repair.Result> {
    @Override
    public Repair.Result run(OperationContext context) throws IOException {
      try {
        return HdfsProvider.provides(context.engine().directory()) && !context.isDryRun()
            ? RaidRepair.repair(context.engine(), context.progress())
            : context.inSteps(steps -> Repair.run(steps, context.progress()));
      } catch (StoreException.Refused e) {
        // With too few nodes to commit anything, the operator still needs to know what is lost.
        Repair.Result left = context.engine().query(Repair::notAttempted);
        context.engine().environment().warnings().accept(Failures.describe(e));
        return left;
      }
    }
  }

  @Route(at = "POST jobs/scrub", summary = "Verify blocks, parity and the journal")
  public record ScrubAll(@Doc("Stop after about this many stored bytes") @Nullable Long limit)
      implements Operation.LongRunning<Scrub.Result> {
    @Override
    public Scrub.Result run(OperationContext context) throws IOException {
      return Scrub.run(
          context.engine(),
          requireNonNullElse(limit, Long.MAX_VALUE),
          context.isDryRun(),
          context.progress());
    }
  }

  @Route(at = "POST jobs/compact", summary = "Fold, repack and free space")
  public record CompactAll(
      @Doc("Also erase every deleted byte from the nodes") @Nullable Boolean purge)
      implements Operation.LongRunning<Compact.Result> {
    @Override
    public Compact.Result run(OperationContext context) throws IOException {
      return context.inSteps(
          steps ->
              Boolean.TRUE.equals(purge)
                  ? Compact.purge(steps, context.progress())
                  : Compact.run(steps, context.progress()));
    }
  }

  @Route(at = "POST jobs/recode", summary = "Change the store's code, or resume such a change")
  public record RecodeAll(@Doc("N,K,T") String code)
      implements Operation.LongRunning<Recode.Result> {
    @Override
    public Recode.Result run(OperationContext context) throws IOException {
      return Recode.run(context, Limits.shape(code));
    }
  }
}
