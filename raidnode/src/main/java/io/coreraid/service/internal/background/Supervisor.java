package io.coreraid.service.internal.background;

import io.coreraid.hdfs.internal.provider.HdfsProvider;
import io.coreraid.service.internal.config.Config;
import io.coreraid.service.internal.config.Setting;
import io.coreraid.service.internal.jobs.Job;
import io.coreraid.service.internal.jobs.Jobs;
import io.coreraid.store.internal.engine.SharedWriter;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.health.HealthTracker;
import io.coreraid.store.internal.health.Survey;
import io.coreraid.store.internal.nodes.NodeSet;
import io.coreraid.store.internal.repair.Repair;
import io.coreraid.store.internal.scrub.Scrub;
import io.coreraid.store.internal.uploads.Staging;
import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Watches the nodes, surveys the store's health, and starts repair, scrub, compaction and RAID jobs
 * when they are due.
 */
public final class Supervisor implements Closeable {
  private static final Duration TICK = Duration.ofSeconds(1);
  private static final Duration MAX_SCRUB_TICK = Duration.ofHours(1);
  private static final Duration FIRST_SCRUB = Duration.ofMinutes(10);

  /**
   * How long to wait before retrying a repair that made no progress, unless the number of lost and
   * misplaced blocks changes, or more nodes may be replaced.
   */
  private static final Duration FUTILE_PAUSE = Duration.ofMinutes(1);

  private final SharedWriter writer;
  private final Jobs jobs;
  private final Config config;
  private final Consumer<String> log;
  private final WipeDetector wipes;
  private final Scheduler scheduler;
  private final HealthTracker tracker;

  /** What the log last said about each node that is not simply online. */
  private final Map<Integer, String> troubles = new HashMap<>();

  private final Map<Integer, Instant> unfitSince = new HashMap<>();
  private volatile @Nullable Survey survey;
  private @Nullable Job repair;
  private long lostAtRepair;

  /** A repair that is running sees each change of these. */
  private volatile Set<Integer> overdue = Set.of();

  private Set<Integer> overdueAtRepair = Set.of();

  public Supervisor(SharedWriter writer, Jobs jobs, Config config, Consumer<String> log) {
    this.writer = writer;
    this.jobs = jobs;
    this.config = config;
    this.log = log;
    wipes = new WipeDetector(writer.engine().environment().nodes(), log);
    tracker = new HealthTracker(writer::writableNodes);
    scheduler = new Scheduler(jobs, log);
  }

  public void start(Staging staging) throws IOException {
    wipes.check(writer.nodes());
    Duration check = config.get(Setting.CHECK_INTERVAL);
    Duration scrubs = config.get(Setting.SCRUB_INTERVAL);
    Duration compactionInterval = config.get(Setting.TIDY_INTERVAL);
    BackgroundCompaction compaction =
        new BackgroundCompaction(staging, config.get(Setting.UPLOAD_EXPIRY));
    scheduler.every(Duration.ZERO, min(check, TICK), this::watchNodes);
    scheduler.every(
        Duration.ZERO,
        min(check, TICK),
        () -> {
          writer.upkeep().reclaim();
          return Duration.ZERO;
        });
    if (HdfsProvider.of(writer.nodes()).isPresent()) {
      new RaidSchedule(scheduler, jobs, log)
          .start(writer.engine().directory().path(), config.get(Setting.RAID_INTERVAL));
    }
    scheduler.every(Duration.ZERO, check, this::check);
    scheduler.every(
        compactionInterval, compactionInterval, () -> scheduler.runJob("compact", compaction));
    Duration scrubTick = min(scrubs.dividedBy(4), MAX_SCRUB_TICK);
    scheduler.every(
        min(scrubTick, FIRST_SCRUB),
        scrubTick,
        () ->
            scheduler.runJob(
                "scrub",
                context ->
                    Scrub.runDue(
                        context.engine(),
                        context.engine().environment().clock().instant().minus(scrubs),
                        context.progress())));
  }

  /** Returns the latest health survey, or empty if none has finished yet. */
  public Optional<Survey> survey() {
    return Optional.ofNullable(survey);
  }

  /** Brings the survey up to date, as far as a bounded amount of work allows. */
  public Survey refresh() throws IOException {
    return publish(tracker.refresh(writer.engine()));
  }

  private Duration watchNodes() throws IOException {
    try {
      writer.upkeep().watchNodes();
    } finally {
      NodeSet nodes = writer.nodes();
      nodes.members().forEach(member -> logChange(member, nodes.isHung(member)));
      wipes.check(nodes);
    }
    return Duration.ZERO;
  }

  private void logChange(NodeSet.Member member, boolean hung) {
    String trouble =
        hung ? "hangs, and is worked around" : member.problem() != null ? "is offline" : null;
    if (trouble == null && troubles.remove(member.id()) != null) {
      log.accept("node " + member.id() + " is online");
    } else if (trouble != null && !trouble.equals(troubles.put(member.id(), trouble))) {
      log.accept(
          "node "
              + member.id()
              + " ("
              + member.location()
              + ") "
              + trouble
              + (hung ? "" : ": " + member.problem()));
    }
  }

  private Duration check() throws IOException {
    boolean repairing = repair != null && !repair.hasEnded();
    tracker.catchUp(writer.engine());
    Survey found = publish(tracker.survey(writer.engine()));
    overdue = overdueNodes(found);
    if (!repairing
        && (found.repairable() || !overdue.isEmpty())
        && !(isFutile(found) && overdueAtRepair.containsAll(overdue))) {
      overdueAtRepair = overdue;
      lostAtRepair = found.status().lostBlocks() + found.status().misplacedBlocks();
      repair =
          jobs.submit(
              "repair",
              true,
              false,
              context ->
                  context.inSteps(
                      steps ->
                          Repair.runKnown(
                              steps, tracker, node -> overdue.contains(node), context.progress())));
    }
    return Duration.ZERO;
  }

  private synchronized Survey publish(Survey found) {
    Health before = survey().map(last -> last.status().health()).orElse(Health.HEALTHY);
    survey = found;
    if (found.status().health() != before) {
      log.accept(
          "the store is "
              + found.status().health()
              + "; node failures tolerated: "
              + found.status().nodeFailuresTolerated());
    }
    return found;
  }

  /**
   * Returns the nodes that have been unable to take blocks for at least {@code repair-delay}, so
   * that repair may rebuild their blocks elsewhere.
   */
  private Set<Integer> overdueNodes(Survey found) {
    unfitSince.keySet().retainAll(found.replaceableNodes());
    found.replaceableNodes().forEach(node -> unfitSince.putIfAbsent(node, Instant.now()));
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

  private static Duration min(Duration a, Duration b) {
    return Collections.min(List.of(a, b));
  }

  @Override
  public void close() throws IOException {
    try (wipes) {
      scheduler.close();
    }
  }
}
