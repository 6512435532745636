package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Entry;
import java.io.Closeable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongConsumer;

/**
 * A stretch of time in which a shared writer's nodes stay the same. The commits that wait together
 * go into the journal as one. Thread-safe.
 */
final class Term implements Closeable {
  private record Change(List<Entry> entries, Set<NewExtents.Placed> garbage) {}

  private final Transaction tenure;
  private final Committer committer;
  private final LongConsumer committed;
  private final AtomicLong nextGroup;
  private final Set<Integer> writableAtStart;
  private final Combiner<Change> commits = new Combiner<>((batch, next) -> true, this::commitAll);
  private volatile Set<Integer> writable;
  private volatile boolean broken;

  /** {@code committed} hears the sequence number of each commit, once readers can see it. */
  Term(Transaction tenure, LongConsumer committed) throws IOException {
    this.tenure = tenure;
    this.committer = (Committer) tenure.commits();
    this.committed = committed;
    nextGroup = new AtomicLong(tenure.catalog().nextGroupId());
    writableAtStart = Set.copyOf(committer.writableNodes());
    writable = writableAtStart;
    committer.recordFailures();
    committed.accept(tenure.view().index().head().sequence());
  }

  NodeSet nodes() {
    return tenure.view().nodes();
  }

  Set<Integer> writableNodes() {
    return writable;
  }

  /** Whether a commit has failed, after which only a new term can tell how the journal stands. */
  boolean isBroken() {
    return broken;
  }

  boolean hasLostANode() {
    return !writable.equals(writableAtStart);
  }

  long newGroupId() {
    return nextGroup.getAndIncrement();
  }

  void commit(List<Entry> entries, Set<NewExtents.Placed> garbage) throws IOException {
    commits.submit(new Change(entries, garbage));
  }

  private synchronized void commitAll(List<Change> changes) throws IOException {
    if (broken) {
      throw new StoreException.Busy("the store is settling after a failed commit; try again");
    }
    List<Entry> entries = new ArrayList<>();
    Set<NewExtents.Placed> garbage = new LinkedHashSet<>();
    for (Change change : changes) {
      entries.addAll(change.entries);
      garbage.addAll(change.garbage);
    }
    entries.add(Catalog.nextGroupEntry(nextGroup.get()));
    broken = true;
    committer.commit(entries, garbage);
    committed.accept(tenure.view().index().head().sequence());
    writable = Set.copyOf(committer.writableNodes());
    broken = false;
  }

  synchronized void discard(List<NewExtents.Placed> uncommitted) throws IOException {
    committer.discard(uncommitted);
  }

  /** Collects garbage, and writes a snapshot if one is due. */
  synchronized void tidyUp() {
    if (!broken) {
      committer.tidyUp();
      writable = Set.copyOf(committer.writableNodes());
    }
  }

  @Override
  public synchronized void close() throws IOException {
    try (tenure) {
      tidyUp();
    }
  }
}
