package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.blocks.internal.group.NodeFailure;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Entry;
import io.coreraid.store.internal.nodes.NodeSet;
import java.io.Closeable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.LongConsumer;

/**
 * A period in which a shared writer's set of nodes stays the same. Commits that are waiting at the
 * same time go into the journal as one commit. Thread-safe.
 */
final class WriterTerm implements Closeable {
  private record Change(List<Entry> entries, Set<NewExtents.Placed> garbage) {}

  /** The most extents to delete in one batch, during which commits wait. */
  private static final int TIDY_EXTENTS = 256;

  /** Fair, so that commits can run between the batches of a long garbage collection. */
  private final Lock journalLock = new ReentrantLock(true);

  private final Transaction writer;
  private final Committer committer;
  private final LongConsumer committed;
  private final AtomicLong nextGroup;
  private final Set<Integer> writableAtStart;
  private final Batcher<Change> commits =
      new Batcher<>((batch, next) -> true, batch -> withJournalLock(() -> commitAll(batch)));
  private volatile Set<Integer> writable;
  private volatile boolean broken;

  /**
   * {@code committed} is called with the sequence number of each commit, once readers can see it.
   */
  WriterTerm(Transaction writer, Map<Integer, NodeFailure> excluded, LongConsumer committed)
      throws IOException {
    this.writer = writer;
    this.committer = (Committer) writer.commitTarget();
    this.committed = committed;
    committer.exclude(excluded);
    nextGroup = new AtomicLong(writer.catalog().nextGroupId());
    writableAtStart = Set.copyOf(committer.writableNodes());
    writable = writableAtStart;
    committer.recordFailures();
    committed.accept(writer.snapshot().index().head().sequence());
  }

  NodeSet nodes() {
    return writer.snapshot().nodes();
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

  private boolean commitAll(List<Change> changes) throws IOException {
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
    committed.accept(writer.snapshot().index().head().sequence());
    writable = Set.copyOf(committer.writableNodes());
    broken = false;
    return true;
  }

  void discard(List<NewExtents.Placed> uncommitted) throws IOException {
    withJournalLock(
        () -> {
          committer.discard(uncommitted);
          return true;
        });
  }

  /**
   * Deletes one batch of garbage, and writes a checkpoint if one is due. Returns whether more
   * garbage may be waiting.
   */
  boolean tidyUpOneBatch() throws IOException {
    return withJournalLock(
        () -> {
          boolean more = !broken && committer.tidyUp(TIDY_EXTENTS);
          writable = Set.copyOf(committer.writableNodes());
          return more;
        });
  }

  private boolean withJournalLock(Pipeline.Task<Boolean> work) throws IOException {
    journalLock.lock();
    try {
      return work.run();
    } finally {
      journalLock.unlock();
    }
  }

  /** No transaction may be running. */
  @Override
  public void close() throws IOException {
    try (writer) {
      if (!broken) {
        committer.tidyUp();
      }
    }
  }
}
