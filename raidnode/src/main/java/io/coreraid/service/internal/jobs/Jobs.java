package io.coreraid.service.internal.jobs;

import com.google.gson.JsonElement;
import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.blocks.internal.io.Shortage;
import io.coreraid.client.internal.protocol.Json;
import io.coreraid.client.internal.protocol.Problem;
import io.coreraid.error.StoreException;
import io.coreraid.service.internal.metrics.Metrics;
import io.coreraid.service.internal.throttle.Throttle;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.engine.SharedWriter;
import io.coreraid.store.internal.repair.Repair;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CancellationException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.Consumer;

/**
 * Runs jobs at the rate that the throttle allows. Each kind of job has its own thread, so jobs of
 * one kind run in turn and a long scrub does not delay a repair.
 */
public final class Jobs implements AutoCloseable {
  private static final int MAX_WAITING = 32;
  private static final int HISTORY = 100;

  /** What a job does. */
  public interface Work {
    Object run(OperationContext context) throws IOException;
  }

  private final SharedWriter writer;
  private final Throttle throttle;
  private final Metrics metrics;
  private final Consumer<String> log;
  private final Map<String, ExecutorService> executors = new HashMap<>();
  private final Deque<Job> jobs = new ArrayDeque<>();
  private boolean closed;

  public Jobs(SharedWriter writer, Throttle throttle, Metrics metrics, Consumer<String> log) {
    this.writer = writer;
    this.throttle = throttle;
    this.metrics = metrics;
    this.log = log;
  }

  /**
   * Queues a job. A {@code background} job is one that the service starts itself; if it succeeds
   * with no block I/O, it is dropped from the history.
   */
  public synchronized Job submit(String kind, boolean background, boolean dryRun, Work work)
      throws StoreException {
    if (closed
        || (!background && jobs.stream().filter(job -> !job.hasEnded()).count() >= MAX_WAITING)) {
      throw new StoreException.Busy("the service takes no more jobs now; try again later");
    }
    Job job = new Job(kind, background);
    jobs.addFirst(job);
    jobs.removeAll(jobs.stream().filter(Job::hasEnded).skip(HISTORY).toList());
    executors
        .computeIfAbsent(
            kind,
            name -> Executors.newSingleThreadExecutor(task -> new Thread(task, "coreraid-" + name)))
        .execute(() -> run(job, dryRun, work));
    return job;
  }

  /** Returns the queued, running and recently ended jobs, newest first. */
  public synchronized List<Job> all() {
    return List.copyOf(jobs);
  }

  public Job find(String id) throws StoreException {
    return all().stream()
        .filter(job -> job.info().id().equals(id))
        .findAny()
        .orElseThrow(
            () -> new StoreException.NotFound("no such job; the service may have restarted"));
  }

  private void run(Job job, boolean dryRun, Work work) {
    Outcome<JsonElement> result = null;
    Problem failure = new Problem("InternalError", "the job broke off");
    try {
      job.start();
      Meter meter =
          metrics.counting("jobs", throttle.forJob(writer::isContended, job::throwIfCancelled));
      Consumer<String> warnings =
          job.info().background()
              ? warning -> {
                job.warn(warning);
                log.accept("warning: " + warning);
              }
              : job::warn;
      OperationContext context =
          new OperationContext(writer.engine().observedBy(warnings, meter), dryRun, job);
      Outcome<Object> outcome = context.outcome(work.run(context));
      result =
          new Outcome<>(
              Json.GSON.toJsonTree(outcome.result()),
              outcome.bytesRead(),
              outcome.bytesWritten(),
              outcome.plan());
      failure = null;
      record(job, dryRun, outcome);
    } catch (CancellationException e) {
      failure = null;
    } catch (IOException e) {
      failure = Problem.of(e);
      log.accept(job.info().kind() + " failed: " + failure.message());
    } catch (RuntimeException | OutOfMemoryError e) {
      failure =
          Problem.of(
              Shortage.behind(e)
                  .<IOException>map(Shortage::toBusy)
                  .orElseGet(() -> new IOException("internal error: " + e)));
      log.accept(job.info().kind() + " failed: " + failure.message());
    } finally {
      job.finish(result, failure);
    }
  }

  private void record(Job job, boolean dryRun, Outcome<Object> outcome) {
    if (outcome.result() instanceof Repair.Result repair && !dryRun) {
      metrics.repaired(repair.byXor(), repair.byReedSolomon());
    }
    if (outcome.bytesRead() + outcome.bytesWritten() > 0) {
      log.accept(job.info().kind() + " done: " + Json.GSON.toJson(outcome.result()));
    } else if (job.info().background()) {
      synchronized (this) {
        jobs.remove(job);
      }
    }
  }

  /** Cancels every job, and waits for them. */
  @Override
  public void close() throws InterruptedIOException {
    synchronized (this) {
      closed = true;
      jobs.forEach(Job::cancel);
      executors.values().forEach(ExecutorService::shutdown);
    }
    for (Job job : all()) {
      job.awaitEnd(Duration.ofMinutes(1));
    }
  }
}
