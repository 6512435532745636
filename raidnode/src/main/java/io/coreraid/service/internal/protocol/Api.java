package io.coreraid.service.internal.protocol;

import com.google.gson.JsonElement;
import io.coreraid.store.internal.maintenance.Status;
import io.coreraid.store.internal.objects.Listed;
import io.coreraid.store.internal.operations.AttributeTasks;
import io.coreraid.store.internal.operations.BookingTasks;
import io.coreraid.store.internal.operations.FileTask;
import io.coreraid.store.internal.operations.RaidTasks;
import io.coreraid.store.internal.operations.Task;
import io.coreraid.store.internal.operations.VersionTasks;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The admin API's names and messages. openapi.json describes them. */
public final class Api {
  public static final String ROOT = "/_coreraid";
  public static final String V1 = ROOT + "/v1/";

  /**
   * The headers that declare a view and present a ticket, and the one that says whether it has a
   * booking.
   */
  public static final String VIEW = "x-coreraid-view";

  public static final String TICKET = "x-coreraid-ticket";
  public static final String BOOKED = "x-coreraid-booked";

  /** The route of each task, under {@link #V1}. */
  public static final Map<String, Class<? extends Task<?>>> TASKS =
      Map.ofEntries(
          Map.entry("objects/move", Task.Move.class),
          Map.entry("objects/remove", Task.Remove.class),
          Map.entry("attributes", AttributeTasks.Describe.class),
          Map.entry("attributes/change", AttributeTasks.Change.class),
          Map.entry("find", AttributeTasks.Find.class),
          Map.entry("collections", AttributeTasks.Count.class),
          Map.entry("versions", VersionTasks.ListAll.class),
          Map.entry("versions/restore", VersionTasks.Restore.class),
          Map.entry("versions/erase", VersionTasks.Erase.class),
          Map.entry("versioning", VersionTasks.ShowRule.class),
          Map.entry("versioning/change", VersionTasks.ChangeRule.class),
          Map.entry("bookings", BookingTasks.ListAll.class),
          Map.entry("bookings/add", BookingTasks.Add.class),
          Map.entry("bookings/release", BookingTasks.Release.class),
          Map.entry("bookings/capacity", BookingTasks.SetCapacity.class),
          Map.entry("fs/change", FileTask.class),
          Map.entry("nodes/add", Task.AddNode.class),
          Map.entry("nodes/replace", Task.ReplaceNode.class),
          Map.entry("jobs/repair", Task.RepairAll.class),
          Map.entry("jobs/scrub", Task.ScrubAll.class),
          Map.entry("jobs/compact", Task.CompactAll.class),
          Map.entry("jobs/drain", Task.DrainNode.class),
          Map.entry("jobs/rebalance", Task.RebalanceNodes.class),
          Map.entry("raid/policies", RaidTasks.ShowPolicies.class),
          Map.entry("raid/parity", RaidTasks.FindParity.class),
          Map.entry("jobs/raid", RaidTasks.Raid.class),
          Map.entry("jobs/policies", RaidTasks.ApplyPolicies.class),
          Map.entry("jobs/unraid", RaidTasks.Release.class),
          Map.entry("jobs/restore", RaidTasks.Restore.class),
          Map.entry("jobs/fsck", RaidTasks.Check.class),
          Map.entry("jobs/unprotected", RaidTasks.FindUnprotected.class),
          Map.entry("jobs/purge", RaidTasks.PurgeParity.class),
          Map.entry("jobs/run", Task.RunFunction.class));

  /**
   * The service, as the caller's key sees it.
   *
   * @param directories the store's and its nodes', on the service's machine
   */
  public record Info(boolean readOnly, List<String> directories, boolean hdfs) {}

  /** A page of a listing. {@code next} is the name to go on after. */
  public record Page(List<Listed> objects, @Nullable String next) {}

  /** The nodes. */
  public record Nodes(List<Status.NodeInfo> nodes) {}

  /**
   * The groups of a file that is protected in place, by their ids, as the catalog holds them in
   * Base64.
   */
  public record RaidMap(Map<Long, String> groups) {}

  /** What a new key may do. */
  public record NewKey(boolean readOnly) {}

  /**
   * A job at one moment.
   *
   * @param state queued, running, done, failed or cancelled
   * @param outcome once it is done
   */
  public record JobInfo(
      String id,
      String kind,
      boolean background,
      String state,
      Instant created,
      @Nullable Instant ended,
      long doneBytes,
      long totalBytes,
      @Nullable JsonElement outcome,
      @Nullable Problem error,
      List<String> warnings) {}

  private Api() {}

  public static String routeOf(Task<?> task) {
    return TASKS.keySet().stream()
        .filter(route -> task.getClass().equals(TASKS.get(route)))
        .findAny()
        .orElseThrow();
  }
}
