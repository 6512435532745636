package io.coreraid.store.internal.batching;

import io.coreraid.store.internal.catalog.WriteBatch;
import io.coreraid.store.internal.engine.Batcher;
import io.coreraid.store.internal.engine.Engine;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BiPredicate;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Merges the small changes that wait together: they share a transaction, a plan for each group, and
 * a commit. The result is that of making them one after another, and one change's refusal or
 * failure never fails another. Thread-safe.
 *
 * <p>The first lane never waits for a claim. A change that needs an entry which another transaction
 * holds moves to a lane for that entry, where it waits and merges with the others that need it.
 */
public final class ChangeBatcher {
  private static final int MAX_CHANGES = 128;
  private static final long MAX_BATCH_BYTES = 16 << 20;

  /**
   * Puts up to this size are merged too, in a lane of their own so that small changes do not wait
   * for them.
   */
  public static final int MAX_PUT_BYTES = 8 << 20;

  private static final long MAX_PUT_BATCH_BYTES = 64 << 20;

  /**
   * So much is worth a group and a processor of its own, and need not wait for the running batch.
   */
  private static final long OVERLAPPING_BYTES = 10 << 20;

  /** A change that writes or frees more than this gains little from merging, and runs alone. */
  private static final long MAX_CHANGE_BYTES = 1 << 20;

  /** A change that has been submitted. One thread must call {@link #await}, once. */
  public final class Pending<R> {
    private final Change<R> change;
    private final Consumer<String> warnings;
    private final BatchRun.Member<R> inFirstLane;
    private final BatchRun.Member<R> inSecondLane;
    private Batcher<Pending<?>>.@Nullable Waiter first;
    private Batcher<BatchRun.Member<?>>.@Nullable Waiter second;

    private Pending(Change<R> change, Consumer<String> warnings) {
      this.change = change;
      this.warnings = warnings;
      inFirstLane = new BatchRun.Member<>(change, warnings);
      inSecondLane = new BatchRun.Member<>(change, warnings);
    }

    /** Returns the result once the change is durable. The caller's thread may run batches. */
    public R await() throws IOException {
      Verdict<R> verdict = new Verdict.Alone<>();
      if (first != null) {
        first.await();
        verdict = inFirstLane.verdict();
      }
      if (verdict instanceof Verdict.Blocked<R> blocked) {
        try {
          Objects.requireNonNull(second).await();
        } finally {
          secondLanes.computeIfPresent(blocked.key(), (key, lane) -> lane.isIdle() ? null : lane);
        }
        verdict = inSecondLane.verdict();
      }
      if (verdict instanceof Verdict.Alone<R>) {
        BatchRun.Member<R> alone = new BatchRun.Member<>(change, warnings);
        new BatchRun(engine, List.of(alone), Long.MAX_VALUE, claims -> {}).run();
        verdict = alone.verdict();
      }
      if (verdict instanceof Verdict.Failed<R> failed) {
        throw failed.failure();
      }
      return ((Verdict.Done<R>) verdict).result();
    }

    private void moveOnIfBlocked() {
      if (inFirstLane.verdict() instanceof Verdict.Blocked<R> blocked) {
        secondLanes.compute(
            blocked.key(),
            (key, existing) -> {
              Batcher<BatchRun.Member<?>> lane = existing != null ? existing : newSecondLane(key);
              second = lane.enqueue(inSecondLane);
              return lane;
            });
      }
    }
  }

  private final Engine engine;
  private final Batcher<Pending<?>> firstLane;
  private final Batcher<Pending<?>> middlingLane;
  private final Map<ByteBuffer, Batcher<BatchRun.Member<?>>> secondLanes =
      new ConcurrentHashMap<>();

  public ChangeBatcher(Engine engine) {
    this.engine = engine;
    firstLane =
        new Batcher<>(fits(pending -> pending.change), batch -> runFirst(batch, MAX_CHANGE_BYTES));
    middlingLane =
        new Batcher<>(
            fits(pending -> pending.change),
            waiting ->
                waiting.stream().mapToLong(pending -> pending.change.bytes).sum()
                    >= OVERLAPPING_BYTES,
            batch -> runFirst(batch, MAX_PUT_BYTES));
  }

  public Engine engine() {
    return engine;
  }

  /** Makes a change, and returns its result once it is durable. */
  public <R> R run(Change<R> change) throws IOException {
    return submit(change).await();
  }

  /** Queues a change without blocking, so that one thread can have several merged. */
  public <R> Pending<R> submit(Change<R> change) {
    return submit(change, engine.environment().warnings());
  }

  /** Like {@link #submit(Change)}, with a listener for the warnings of the change's batch. */
  public <R> Pending<R> submit(Change<R> change, Consumer<String> warnings) {
    Pending<R> pending = new Pending<>(change, warnings);
    if (isMiddling(change)) {
      pending.first = middlingLane.enqueue(pending);
    } else if (change.bytes <= MAX_CHANGE_BYTES) {
      pending.first = firstLane.enqueue(pending);
    }
    return pending;
  }

  private static boolean isMiddling(Change<?> change) {
    return change instanceof PutChange
        && change.bytes >= MAX_CHANGE_BYTES / 4
        && change.bytes <= MAX_PUT_BYTES;
  }

  private void runFirst(List<Pending<?>> batch, long maxFreedBytes) {
    List<BatchRun.Member<?>> members = new ArrayList<>();
    batch.forEach(pending -> members.add(pending.inFirstLane));
    new BatchRun(engine, members, maxFreedBytes, WriteBatch::neverWait).run();
    batch.forEach(Pending::moveOnIfBlocked);
  }

  /**
   * The lane claims its entry first, and so queues for nothing else while it waits. Changes to the
   * other groups of the same object then go on.
   */
  private Batcher<BatchRun.Member<?>> newSecondLane(ByteBuffer entry) {
    byte[] key = new byte[entry.remaining()];
    entry.get(0, key);
    return new Batcher<>(
        fits(BatchRun.Member::change),
        members ->
            new BatchRun(engine, members, MAX_CHANGE_BYTES, claims -> claims.claim(key)).run());
  }

  private static <T> BiPredicate<List<T>, T> fits(Function<T, Change<?>> changeOf) {
    return (batch, item) -> {
      Change<?> next = changeOf.apply(item);
      if (batch.size() >= MAX_CHANGES || !changeOf.apply(batch.get(0)).mode.equals(next.mode)) {
        return false;
      }
      long bytes = next.bytes;
      for (T member : batch) {
        bytes += changeOf.apply(member).bytes;
      }
      return bytes <= (isMiddling(next) ? MAX_PUT_BATCH_BYTES : MAX_BATCH_BYTES);
    };
  }
}
