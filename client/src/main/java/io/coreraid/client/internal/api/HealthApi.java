package io.coreraid.client.internal.api;

import static java.util.Objects.requireNonNullElse;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.provider.Cluster;
import io.coreraid.raid.internal.inplace.Upkeep;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.compaction.Compact;
import io.coreraid.store.internal.engine.Run;
import io.coreraid.store.internal.engine.View;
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

  /** A page of groups. {@code next} is the id to go on from. */
  public record Groups(List<Inspect.GroupInfo> groups, @Nullable Long next) {}

  @Route(at = "GET status", summary = "Health now; looks for every file")
  public record ShowStatus() implements Operation.Query<Status.Result> {
    @Override
    public Status.Result in(View view) throws IOException {
      Status.Result status = Status.of(view);
      view.nodes().sharedDeviceWarning().ifPresent(view.environment().warnings());
      return status;
    }
  }

  @Route(at = "GET groups", summary = "A page of groups")
  public record ListGroups(
      @Doc("The first id") @Nullable Long from, @Doc("Up to 100") @Nullable Long limit)
      implements Operation.Query<Groups> {
    @Override
    public Groups in(View view) throws IOException {
      int count = Math.min(MAX_GROUPS, Limits.pageSize(limit));
      List<Inspect.GroupInfo> groups = new ArrayList<>();
      view.catalog()
          .forEachGroupFrom(
              requireNonNullElse(from, 0L),
              count + 1L,
              entry -> groups.add(Inspect.group(view, entry.id())));
      return groups.size() > count
          ? new Groups(groups.subList(0, count), groups.get(count).id())
          : new Groups(groups, null);
    }
  }

  @Route(at = "GET groups/{id}", summary = "One group, and what its repair would read")
  public record ShowGroup(long id) implements Operation.Query<Inspect.GroupInfo> {
    @Override
    public Inspect.GroupInfo in(View view) throws IOException {
      return Inspect.group(view, id);
    }
  }

  @Route(at = "POST jobs/repair", summary = "Rebuild lost blocks")
  public record RepairAll() implements Operation.LongRunning<Repair.Result> {
    @Override
    public Repair.Result run(Run run) throws IOException {
      try {
        return Cluster.provides(run.engine().directory()) && !run.isDryRun()
            ? Upkeep.repair(run.engine(), run.progress())
            : run.inSteps(steps -> Repair.run(steps, run.progress()));
      } catch (StoreException.Refused e) {
        // With too few nodes to commit anything, the operator still needs to know what is lost.
        Repair.Result left = run.engine().look(Repair::notAttempted);
        run.engine().environment().warnings().accept(Failures.describe(e));
        return left;
      }
    }
  }

  @Route(at = "POST jobs/scrub", summary = "Verify blocks, parity and the journal")
  public record ScrubAll(@Doc("Stop after about this many stored bytes") @Nullable Long limit)
      implements Operation.LongRunning<Scrub.Result> {
    @Override
    public Scrub.Result run(Run run) throws IOException {
      return Scrub.run(
          run.engine(), requireNonNullElse(limit, Long.MAX_VALUE), run.isDryRun(), run.progress());
    }
  }

  @Route(at = "POST jobs/compact", summary = "Fold, repack and free space")
  public record CompactAll() implements Operation.LongRunning<Compact.Result> {
    @Override
    public Compact.Result run(Run run) throws IOException {
      return run.inSteps(steps -> Compact.run(steps, run.progress()));
    }
  }
}
