package io.coreraid.client.internal.backend;

import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.engine.Transaction;
import java.util.ArrayList;
import java.util.List;

/** Adds up the block I/O and the plans of a command's operations. */
public final class Totals {
  private final List<Transaction.PlannedIo> plan = new ArrayList<>();
  private long bytesRead;
  private long bytesWritten;

  /** Counts an outcome, and returns its result. */
  public <R> R add(Outcome<R> outcome) {
    bytesRead += outcome.bytesRead();
    bytesWritten += outcome.bytesWritten();
    plan.addAll(outcome.plan());
    return outcome.result();
  }

  public void addBytesRead(long bytes) {
    bytesRead += bytes;
  }

  public <R> Outcome<R> outcome(R result) {
    return new Outcome<>(result, bytesRead, bytesWritten, List.copyOf(plan));
  }
}
