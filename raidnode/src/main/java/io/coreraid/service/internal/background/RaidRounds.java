package io.coreraid.service.internal.background;

import io.coreraid.raid.internal.inplace.Ledger;
import io.coreraid.raid.internal.inplace.PolicyRun;
import io.coreraid.raid.internal.inplace.Upkeep;
import io.coreraid.raid.internal.policy.Policies;
import io.coreraid.service.internal.jobs.Job;
import io.coreraid.service.internal.jobs.Jobs;
import java.nio.file.Path;
import java.time.Duration;
import java.util.function.Consumer;

/** The chores for files that are protected in place: following them, and applying policies. */
record RaidRounds(Chores chores, Jobs jobs, Consumer<String> log) {
  /**
   * Protected files may be looked at this many times as much, as stale rows weaken their columns.
   */
  private static final int FOLLOW_BOOST = 5;

  private static final int LOGGED_FAILURES = 10;

  /** In separate jobs, so that a backlog of files to protect delays no change to those that are. */
  void start(Path store, Duration interval) {
    PolicyWatch policies = new PolicyWatch(store, log);
    chores.every(
        Duration.ZERO,
        interval,
        () ->
            chores
                .runJob("follow", run -> logged(Upkeep.round(run.engine(), run.progress())))
                .dividedBy(FOLLOW_BOOST));
    policies.reload();
    chores.every(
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
    chores.every(
        Duration.ZERO,
        interval,
        () -> {
          Policies current = policies.current();
          return current.policies().isEmpty()
              ? Duration.ZERO
              : chores.runJob(
                  "policies",
                  run ->
                      logged(
                          PolicyRun.run(
                              run.engine(), current, false, false, false, run.progress())));
        });
  }

  private Ledger.Result logged(Ledger.Result result) {
    result.failed().stream()
        .limit(LOGGED_FAILURES)
        .forEach(note -> log.accept("warning: " + note.path() + ": " + note.reason()));
    return result;
  }
}
