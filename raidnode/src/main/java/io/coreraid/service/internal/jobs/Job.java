package io.coreraid.service.internal.jobs;

import com.google.gson.JsonElement;
import io.coreraid.client.internal.api.JobApi;
import io.coreraid.client.internal.protocol.Problem;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.env.Progress;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** The state and progress of one long-running operation. Thread-safe. */
public final class Job implements Progress {
  private static final int MAX_WARNINGS = 100;

  private final String id = UUID.randomUUID().toString();
  private final String kind;
  private final boolean background;
  private final Instant created = Instant.now();
  private final CountDownLatch end = new CountDownLatch(1);
  private final List<String> warnings = new ArrayList<>();
  private volatile boolean cancelled;
  private String state = "queued";
  private @Nullable Instant ended;
  private @Nullable Outcome<JsonElement> outcome;
  private @Nullable Problem error;
  private long totalBytes;
  private long doneBytes;

  Job(String kind, boolean background) {
    this.kind = kind;
    this.background = background;
  }

  public synchronized JobApi.JobInfo info() {
    return new JobApi.JobInfo(
        id,
        kind,
        background,
        state,
        created,
        ended,
        doneBytes,
        Math.max(doneBytes, totalBytes),
        outcome,
        error,
        List.copyOf(warnings));
  }

  /**
   * Asks the job to stop at its next block I/O, and returns at once. What the job has committed
   * stays.
   */
  public void cancel() {
    cancelled = true;
  }

  public boolean hasEnded() {
    return end.getCount() == 0;
  }

  /** Returns when the job has ended, or after this long. */
  public void awaitEnd(Duration limit) throws InterruptedIOException {
    try {
      end.await(limit.toMillis(), TimeUnit.MILLISECONDS);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException();
    }
  }

  @Override
  public synchronized void expect(long bytes) {
    totalBytes += bytes;
  }

  @Override
  public synchronized void advance(long bytes) {
    doneBytes += bytes;
  }

  synchronized void warn(String warning) {
    if (warnings.size() < MAX_WARNINGS) {
      warnings.add(warning);
    }
  }

  void throwIfCancelled() {
    if (cancelled) {
      throw new CancellationException();
    }
  }

  synchronized void start() {
    throwIfCancelled();
    state = "running";
  }

  synchronized void finish(@Nullable Outcome<JsonElement> result, @Nullable Problem failure) {
    outcome = result;
    error = failure;
    state = result != null ? "done" : failure != null ? "failed" : "cancelled";
    ended = Instant.now();
    end.countDown();
  }
}
