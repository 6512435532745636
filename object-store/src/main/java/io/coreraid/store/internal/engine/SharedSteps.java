package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.io.Shortage;
import io.coreraid.store.internal.env.Environment;
import java.io.IOException;
import java.util.Set;

/**
 * Runs each step as a transaction of its own under a {@link SharedWriter}. Steps that are {@code
 * paced} slow down like any change while the logs are too long.
 */
record SharedSteps(Engine engine, SharedWriter writer, boolean paced) implements Steps {
  @Override
  public <T> T query(Snapshot.Work<T> work) throws IOException {
    return engine.query(work);
  }

  @Override
  public <T> T step(Transaction.Work<T> work) throws IOException {
    T result =
        Shortage.asBusy(
            () -> writer.change(environment(), paced, transaction -> transaction.step(work)));
    environment().meter().rest();
    return result;
  }

  @Override
  public <T> T stepAlone(Transaction.Work<T> work) throws IOException {
    return engine.changeAlone(transaction -> transaction.step(work));
  }

  @Override
  public boolean reclaim(Reclaimer.Goal goal) throws IOException {
    return writer.upkeep().reclaim(this, goal);
  }

  @Override
  public Set<Integer> mendJournal(Set<Integer> suspects) throws IOException {
    return writer.upkeep().mendJournal(this, suspects);
  }

  @Override
  public boolean isShared() {
    return true;
  }

  @Override
  public boolean isDryRun() {
    return false;
  }

  @Override
  public Environment environment() {
    return engine.environment();
  }

  @Override
  public Set<Integer> writableNodes() {
    return writer.writableNodes();
  }

  @Override
  public <T> T avoiding(int node, Pipeline.Task<T> work) throws IOException {
    writer.leaving().add(node);
    try {
      // Waits for the transactions that began before the node was marked as leaving.
      writer.reopen();
      return work.run();
    } finally {
      writer.leaving().remove(node);
    }
  }
}
