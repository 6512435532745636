package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.store.internal.env.Progress;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.LongAdder;

/** One run of an operation, for real or dry, with its block I/O counted. */
public final class OperationContext {
  private final Engine engine;
  private final boolean dryRun;
  private final Progress progress;
  private final LongAdder bytesRead = new LongAdder();
  private final LongAdder bytesWritten = new LongAdder();
  private final List<Transaction.PlannedIo> plan = new ArrayList<>();

  public OperationContext(Engine base, boolean dryRun, Progress progress) {
    this.dryRun = dryRun;
    this.progress = progress;
    Meter meter =
        base.environment()
            .meter()
            .precededBy(
                (read, written) -> {
                  bytesRead.add(read);
                  bytesWritten.add(written);
                });
    engine = base.observedBy(base.environment().warnings(), meter);
  }

  public Engine engine() {
    return engine;
  }

  public boolean isDryRun() {
    return dryRun;
  }

  public Progress progress() {
    return progress;
  }

  public <T> T change(Transaction.Work<T> work) throws IOException {
    return dryRun ? plan(work) : engine.change(work);
  }

  public <T> T changeAlone(Transaction.Work<T> work) throws IOException {
    return dryRun ? plan(work) : engine.changeAlone(work);
  }

  public <T> T changeWithSurvivors(Transaction.Work<T> work) throws IOException {
    return dryRun ? plan(work) : engine.changeWithSurvivors(work);
  }

  public <T> T inSteps(Steps.Work<T> work) throws IOException {
    return dryRun ? plan(work::run) : engine.inSteps(work);
  }

  /** For a dry run that estimates its I/O, and makes no plans. */
  public void notePlan(Transaction.PlannedIo estimate) {
    plan.add(estimate);
  }

  public <R> Outcome<R> outcome(R result) {
    return new Outcome<>(result, bytesRead.sum(), bytesWritten.sum(), List.copyOf(plan));
  }

  private <T> T plan(Transaction.Work<T> work) throws IOException {
    try (Transaction transaction = engine.dryRun()) {
      T result = work.run(transaction);
      plan.addAll(transaction.plans());
      return result;
    }
  }
}
