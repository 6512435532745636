package io.coreraid.service.internal.background;

import io.coreraid.raid.internal.inplace.Follower;
import io.coreraid.raid.internal.inplace.PolicyRun;
import io.coreraid.raid.internal.inplace.RaidReport;
import io.coreraid.raid.internal.policy.Policies;
import io.coreraid.service.internal.jobs.Job;
import io.coreraid.service.internal.jobs.Jobs;
import java.nio.file.Path;
import java.time.Duration;
import java.util.function.Consumer;

/**
 * The periodic tasks for files that are protected in place: reconciling the catalog with changes in
 * HDFS, and applying policies.
 */
record RaidSchedule(Scheduler scheduler, Jobs jobs, Consumer<String> log) {
  /**
   * Reconciliation may use this many times a periodic task's usual share of time, because the row
   * of a changed file weakens its columns until the change is noticed.
   */
  private static final int RECONCILE_BOOST = 5;

  private static final int LOGGED_FAILURES = 10;

  /**
   * Schedules reconciliation and policies as separate jobs, so that a backlog of files to protect
   * does not delay the reconciliation of files that are already protected.
   */
  void start(Path store, Duration interval) {
    PolicyReloader policies = new PolicyReloader(store, log);
    policies.reload();
    scheduler.every(
        Duration.ZERO,
        interval,
        () ->
            scheduler
                .runJob(
                    "follow",
                    context ->
                        logged(
                            Follower.round(
                                context.engine(), policies.current(), context.progress())))
                .dividedBy(RECONCILE_BOOST));
    scheduler.every(
        interval,
        interval,
        () -> {
          if (policies.reload()) {
            jobs.all().stream()
                .filter(job -> job.info().background() && job.info().kind().equals("policies"))
                .forEach(Job::cancel);
          }
          return Duration.ZERO;
        });
    scheduler.every(
        Duration.ZERO,
        interval,
        () -> {
          Policies current = policies.current();
          return current.policies().isEmpty()
              ? Duration.ZERO
              : scheduler.runJob(
                  "policies",
                  context ->
                      logged(PolicyRun.runDue(context.engine(), current, context.progress())));
        });
  }

  private RaidReport.Result logged(RaidReport.Result result) {
    result.failed().stream()
        .limit(LOGGED_FAILURES)
        .forEach(note -> log.accept("warning: " + note.path() + ": " + note.reason()));
    return result;
  }
}
