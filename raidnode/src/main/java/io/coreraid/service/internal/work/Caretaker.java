package io.coreraid.service.internal.work;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.service.internal.config.Config;
import io.coreraid.service.internal.config.Setting;
import io.coreraid.store.internal.engine.NodeSet;
import io.coreraid.store.internal.engine.SharedWriter;
import io.coreraid.store.internal.maintenance.Health;
import io.coreraid.store.internal.maintenance.Repair;
import io.coreraid.store.internal.maintenance.Scrub;
import io.coreraid.store.internal.policy.Policies;
import io.coreraid.store.internal.raid.Ledger;
import io.coreraid.store.internal.raid.PolicyRun;
import io.coreraid.store.internal.raid.Upkeep;
import io.coreraid.store.internal.uploads.Staging;
import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Watches the nodes, surveys the store, and starts the jobs that it needs. */
public final class Caretaker implements Closeable {
  private static final Duration TICK = Duration.ofSeconds(1);
  private static final Duration MAX_SCRUB_TICK = Duration.ofHours(1);
  private static final Duration FIRST_SCRUB = Duration.ofMinutes(10);

  /** How long a repair that could do nothing is not tried again, unless the damage changes. */
  private static final Duration FUTILE_PAUSE = Duration.ofMinutes(1);

  /** Walks of the whole catalog are spaced out to take no more than this share of the time. */
  private static final int DUTY_SHARE = 20;

  /**
   * Protected files may be looked at this many times as much, as stale rows weaken their columns.
   */
  private static final int FOLLOW_BOOST = 5;

  private static final int LOGGED_FAILURES = 10;

  private final SharedWriter writer;
  private final Jobs jobs;
  private final Config config;
  private final Consumer<String> log;
  private final WipeWatch wipes;
  private final ScheduledThreadPoolExecutor timer =
      new ScheduledThreadPoolExecutor(7, task -> new Thread(task, "coreraid-caretaker"));
  private final Set<Integer> offline = new HashSet<>();
  private final Map<Integer, Instant> unfitSince = new HashMap<>();
  private volatile @Nullable Survey survey;
  private volatile boolean closed;
  private @Nullable Job repair;
  private long lostAtRepair;
  private boolean repairUnseen;
  private Instant nextSurvey = Instant.MIN;
  private List<NodeSet.Member> surveyedMembers = List.of();

  public Caretaker(SharedWriter writer, Jobs jobs, Config config, Consumer<String> log) {
    this.writer = writer;
    this.jobs = jobs;
    this.config = config;
    this.log = log;
    wipes = new WipeWatch(log);
  }

  public void start(Staging staging) throws IOException {
    wipes.check(writer.nodes());
    Duration check = config.get(Setting.CHECK_INTERVAL);
    Duration scrubs = config.get(Setting.SCRUB_INTERVAL);
    Duration tidy = config.get(Setting.TIDY_INTERVAL);
    Tidying tidying = new Tidying(staging, config.get(Setting.UPLOAD_EXPIRY));
    every(Duration.ZERO, min(check, TICK), this::watchNodes);
    if (writer.nodes().cluster() != null) {
      startRaidRounds(config.get(Setting.RAID_INTERVAL));
    }
    every(Duration.ZERO, check, this::check);
    every(tidy, tidy, () -> runJob("compact", tidying));
    Duration scrubTick = min(scrubs.dividedBy(4), MAX_SCRUB_TICK);
    every(
        min(scrubTick, FIRST_SCRUB),
        scrubTick,
        () ->
            runJob(
                "scrub",
                run -> Scrub.runDue(run.engine(), Instant.now().minus(scrubs), run.progress())));
  }

  /** In separate jobs, so that a backlog of files to protect delays no change to those that are. */
  private void startRaidRounds(Duration interval) {
    PolicyWatch policies = new PolicyWatch(writer.engine().directory().path(), log);
    every(
        Duration.ZERO,
        interval,
        () ->
            runJob("follow", run -> logged(Upkeep.round(run.engine(), run.progress())))
                .dividedBy(FOLLOW_BOOST));
    policies.reload();
    every(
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
    every(
        Duration.ZERO,
        interval,
        () -> {
          Policies current = policies.current();
          return current.policies().isEmpty()
              ? Duration.ZERO
              : runJob(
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

  /** The last, if there has been one. */
  public Optional<Survey> survey() {
    return Optional.ofNullable(survey);
  }

  private Duration watchNodes() throws IOException {
    try {
      writer.tend();
    } finally {
      for (NodeSet.Member member : writer.nodes().members()) {
        if (member.problem() != null && offline.add(member.id())) {
          log.accept(
              "node "
                  + member.id()
                  + " ("
                  + member.location()
                  + ") is offline: "
                  + member.problem());
        } else if (member.problem() == null && offline.remove(member.id())) {
          log.accept("node " + member.id() + " is online");
        }
      }
      wipes.check(writer.nodes());
    }
    return Duration.ZERO;
  }

  private Duration check() throws IOException {
    boolean repairing = repair != null && !repair.hasEnded();
    Survey found = survey;
    if (found == null
        || Instant.now().isAfter(nextSurvey)
        || (repairUnseen && !repairing)
        || !surveyedMembers.equals(writer.nodes().members())) {
      found = takeSurvey();
      repairUnseen = repairing;
    }
    Set<Integer> overdue = overdueNodes(found);
    if (!repairing && (found.repairable() || !overdue.isEmpty()) && !isFutile(found)) {
      lostAtRepair = found.status().lostBlocks() + found.status().misplacedBlocks();
      repair =
          jobs.submit(
              "repair",
              true,
              false,
              run -> run.inSteps(steps -> Repair.run(steps, overdue::contains, run.progress())));
      repairUnseen = true;
    }
    return Duration.ZERO;
  }

  private Survey takeSurvey() throws IOException {
    Instant start = Instant.now();
    surveyedMembers = writer.nodes().members();
    Health before = survey().map(last -> last.status().health()).orElse(Health.HEALTHY);
    Survey found = writer.engine().look(view -> Survey.of(view, writer.writableNodes()));
    survey = found;
    nextSurvey = start.plus(Duration.between(start, Instant.now()).multipliedBy(DUTY_SHARE));
    if (found.status().health() != before) {
      log.accept(
          "the store is "
              + found.status().health()
              + "; node failures tolerated: "
              + found.status().nodeFailuresTolerated());
    }
    return found;
  }

  /** The nodes that have been unable to take their blocks for too long. */
  private Set<Integer> overdueNodes(Survey found) {
    unfitSince.keySet().retainAll(found.replaceableNodes());
    found.replaceableNodes().forEach(node -> unfitSince.putIfAbsent(node, found.time()));
    Instant longAgo = Instant.now().minus(config.get(Setting.REPAIR_DELAY));
    return unfitSince.entrySet().stream()
        .filter(node -> !node.getValue().isAfter(longAgo))
        .map(Map.Entry::getKey)
        .collect(Collectors.toSet());
  }

  private boolean isFutile(Survey found) {
    return repair != null
        && repair.info().doneBytes() == 0
        && found.status().lostBlocks() + found.status().misplacedBlocks() == lostAtRepair
        && repair.info().created().plus(FUTILE_PAUSE).isAfter(Instant.now());
  }

  /** Returns the time that it took if that was all spent looking for work. */
  private Duration runJob(String kind, Jobs.Work work) throws IOException {
    long[] nanos = {0};
    Job job =
        jobs.submit(
            kind,
            true,
            false,
            run -> {
              long start = System.nanoTime();
              Object result = work.run(run);
              nanos[0] = System.nanoTime() - start;
              return result;
            });
    while (!job.hasEnded() && !closed) {
      job.awaitEnd(Duration.ofMillis(100));
    }
    return job.info().doneBytes() == 0 ? Duration.ofNanos(nanos[0]) : Duration.ZERO;
  }

  /** The chore returns how long it spent walking the catalog. */
  @SuppressWarnings("FutureReturnValueIgnored") // The task logs its own failures.
  private void every(Duration first, Duration interval, Pipeline.Task<Duration> chore) {
    Runnable once =
        () -> {
          Duration spent = Duration.ZERO;
          try {
            spent = closed ? spent : chore.run();
          } catch (IOException e) {
            log.accept("warning: " + Failures.describe(e));
          } catch (RuntimeException e) {
            log.accept("internal error: " + e);
          } finally {
            every(
                Collections.max(List.of(interval, spent.multipliedBy(DUTY_SHARE))),
                interval,
                chore);
          }
        };
    synchronized (timer) {
      if (!closed) {
        timer.schedule(once, first.toMillis(), TimeUnit.MILLISECONDS);
      }
    }
  }

  private static Duration min(Duration a, Duration b) {
    return Collections.min(List.of(a, b));
  }

  /**
   * Waits for the chores that are running. An interrupt would close the files that they have
   * locked.
   */
  @Override
  public void close() throws IOException {
    synchronized (timer) {
      closed = true;
      timer.setExecuteExistingDelayedTasksAfterShutdownPolicy(false);
      timer.shutdown();
    }
    try (wipes) {
      timer.awaitTermination(1, TimeUnit.MINUTES);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }
}
