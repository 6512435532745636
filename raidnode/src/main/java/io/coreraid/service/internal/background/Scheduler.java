package io.coreraid.service.internal.background;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.io.Shortage;
import io.coreraid.service.internal.jobs.Job;
import io.coreraid.service.internal.jobs.Jobs;
import java.io.IOException;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

/** Runs periodic tasks in the background, until it is closed. */
final class Scheduler implements AutoCloseable {
  /** The pause after a job that found nothing to do is this many times its duration. */
  private static final int DUTY_SHARE = 20;

  private final Jobs jobs;
  private final Consumer<String> log;
  private final ScheduledThreadPoolExecutor timer =
      new ScheduledThreadPoolExecutor(0, task -> new Thread(task, "coreraid-scheduler"));
  private volatile boolean closed;

  Scheduler(Jobs jobs, Consumer<String> log) {
    this.jobs = jobs;
    this.log = log;
  }

  /**
   * Runs a background job, and waits until the job ends or the scheduler closes. Returns the job's
   * running time if it found nothing to do, and otherwise zero.
   */
  Duration runJob(String kind, Jobs.Work work) throws IOException {
    long[] nanos = {0};
    Job job =
        jobs.submit(
            kind,
            true,
            false,
            context -> {
              long start = System.nanoTime();
              Object result = work.run(context);
              nanos[0] = System.nanoTime() - start;
              return result;
            });
    while (!job.hasEnded() && !closed) {
      job.awaitEnd(Duration.ofMillis(100));
    }
    return job.info().doneBytes() == 0 ? Duration.ofNanos(nanos[0]) : Duration.ZERO;
  }

  /**
   * Runs a task after {@code first}, and then repeatedly with a pause of at least {@code interval}.
   * The task returns how long it spent in vain, which may lengthen the next pause; see {@link
   * #DUTY_SHARE}.
   */
  void every(Duration first, Duration interval, Pipeline.Task<Duration> task) {
    // One thread for each task, so that no task waits for another.
    timer.setCorePoolSize(timer.getCorePoolSize() + 1);
    schedule(first, interval, task);
  }

  @SuppressWarnings("FutureReturnValueIgnored") // The task logs its own failures.
  private void schedule(Duration first, Duration interval, Pipeline.Task<Duration> task) {
    Runnable once =
        () -> {
          Duration spent = Duration.ZERO;
          try {
            spent = closed ? spent : task.run();
          } catch (IOException e) {
            log.accept("warning: " + Failures.describe(e));
          } catch (RuntimeException | OutOfMemoryError e) {
            log.accept(
                Shortage.behind(e)
                    .map(shortage -> "warning: " + shortage.getMessage())
                    .orElse("internal error: " + e));
          } finally {
            schedule(
                Collections.max(List.of(interval, spent.multipliedBy(DUTY_SHARE))), interval, task);
          }
        };
    synchronized (timer) {
      if (!closed) {
        timer.schedule(once, first.toMillis(), TimeUnit.MILLISECONDS);
      }
    }
  }

  /**
   * Stops scheduling, and waits up to a minute for running tasks. They are not interrupted, because
   * an interrupt would close the files that they have locked.
   */
  @Override
  public void close() {
    synchronized (timer) {
      closed = true;
      timer.setExecuteExistingDelayedTasksAfterShutdownPolicy(false);
      timer.shutdown();
    }
    try {
      timer.awaitTermination(1, TimeUnit.MINUTES);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }
}
