package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.store.internal.env.Environment;
import java.io.IOException;
import java.util.Set;

/**
 * How a long operation uses the store: it queries, and then makes changes in steps that each
 * commit. In a service other transactions run in between, so a step must look up afresh whatever it
 * changes, and may be run more than once.
 */
public interface Steps extends Snapshots {

  /** Runs work and commits it. */
  <T> T step(Transaction.Work<T> work) throws IOException;

  /** Like {@link #step}, but while nothing else changes the store. */
  <T> T stepAlone(Transaction.Work<T> work) throws IOException;

  /**
   * Gives back the space of dead extents in logs and containers, and returns whether the goal was
   * reached. A dry run does nothing.
   */
  boolean reclaim(Reclaimer.Goal goal) throws IOException;

  /**
   * Checks some keepers' copies of the journal, mends those that are incomplete, and returns them.
   */
  Set<Integer> mendJournal(Set<Integer> suspects) throws IOException;

  /** Whether other transactions may be waiting for a step, so that steps should be short. */
  boolean isShared();

  boolean isDryRun();

  Environment environment();

  /** The nodes that take new extents. */
  Set<Integer> writableNodes();

  /** Runs work while other transactions place nothing new on a node. */
  <T> T avoiding(int node, Pipeline.Task<T> work) throws IOException;

  /** A long operation. */
  interface Work<T> {
    T run(Steps steps) throws IOException;
  }
}
