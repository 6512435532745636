package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.blocks.internal.group.NodeFailure;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.Shortage;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Entry;
import io.coreraid.store.internal.catalog.Keys;
import io.coreraid.store.internal.catalog.StagedChanges;
import io.coreraid.store.internal.nodes.NodeSet;
import java.io.Closeable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * A period in which a shared writer's set of nodes stays the same. Commits that are waiting at the
 * same time go into the journal as one commit. Thread-safe.
 */
final class WriterTerm implements Closeable {
  /** One transaction's part of a commit. */
  static final class Change {
    private final List<Entry> entries;
    private final NewExtents.Written written;
    private final List<StagedChanges> staged = new ArrayList<>();
    private volatile State state = State.NOT_COMMITTED;

    Change(List<Entry> entries, NewExtents.Written written) {
      this.entries = new ArrayList<>(entries);
      this.written = written;
    }

    State state() {
      return state;
    }
  }

  /** What has become of a change. */
  enum State {
    NOT_COMMITTED,
    /** Its commit failed, and could not be taken back from every node. */
    IN_DOUBT,
    COMMITTED
  }

  private final Transaction writer;
  private final Committer committer;

  private final AtomicLong nextGroup;
  private final Set<Integer> writableAtStart;
  private final Batcher<Change> commits = new Batcher<>((batch, next) -> true, this::commitAll);
  private volatile @Nullable IOException failure;
  private volatile boolean outranked;

  private long recordedNextGroup;

  WriterTerm(Transaction writer, Map<Integer, NodeFailure> excluded) throws IOException {
    this.writer = writer;
    this.committer = (Committer) writer.commitTarget();

    committer.exclude(excluded);
    nextGroup = new AtomicLong(writer.catalog().nextGroupId());
    recordedNextGroup = nextGroup.get();
    writableAtStart = Set.copyOf(committer.writableNodes());
    committer.recordFailures();
  }

  Committer committer() {
    return committer;
  }

  NodeSet nodes() {
    return writer.snapshot().nodes();
  }

  Set<Integer> writableNodes() {
    return committer.writableNodes();
  }

  /** Whether a commit has failed, after which only a new term can tell how the journal stands. */
  boolean isBroken() {
    return failure != null || committer.hasFailed();
  }

  /** Learns what became of this term's last commit, from the next writer to settle the store. */
  void succeededBy(Committer next) {
    outranked = next.hasOutranked(committer);
  }

  /** Whether the commit that this term left in doubt is known not to have taken effect. */
  boolean isOutranked() {
    return outranked;
  }

  boolean hasLostANode() {
    Set<Integer> writable = writableNodes();
    return !writable.equals(writableAtStart)
        || nodes().online().entrySet().stream()
            .anyMatch(node -> writable.contains(node.getKey()) && node.getValue().isHung());
  }

  long newGroupId() {
    return nextGroup.getAndIncrement();
  }

  boolean stages(List<Entry> changes) {
    int slice = writer.environment().tuning().sliceObjects();
    return changes.size() > slice
        && changes.stream().filter(entry -> Keys.isObject(entry.key())).count() > slice;
  }

  /** A change to many objects is staged first, a slice at a time, with other commits in between. */
  void commit(Change change) throws IOException {
    int slice = writer.environment().tuning().sliceObjects();
    try {
      if (stages(change.entries)) {
        List<Entry> objects =
            change.entries.stream().filter(entry -> Keys.isObject(entry.key())).toList();
        change.entries.removeIf(entry -> Keys.isObject(entry.key()));
        for (Range range : new Range(0, objects.size()).split(slice)) {
          change.staged.add(
              committer.locked(
                  () ->
                      writer
                          .snapshot()
                          .index()
                          .stage(objects.subList(range.start(), range.end()))));
        }
      }
      commits.submit(change);
    } finally {
      unstage(change);
    }
  }

  private void unstage(Change change) {
    try {
      for (StagedChanges slice : change.staged) {
        committer.locked(
            () -> {
              writer.snapshot().index().unstage(slice.row());
              return true;
            });
      }
    } catch (IOException | Shortage e) {
      // Excess postings change no answer, and the next term drops them.
    }
  }

  private void commitAll(List<Change> changes) throws IOException {
    IOException earlier = failure;
    if (earlier != null) {
      throw new StoreException.DiskFailure(
          "a commit before this one failed: " + Failures.describe(earlier), earlier);
    }
    List<Entry> entries = new ArrayList<>();
    List<StagedChanges> staged = new ArrayList<>();
    NewExtents.Written written = NewExtents.Written.NOTHING;
    for (Change change : changes) {
      entries.addAll(change.entries);
      staged.addAll(change.staged);
      written = written.plus(change.written);
      change.state = State.IN_DOUBT;
    }
    long next = nextGroup.get();
    if (next != recordedNextGroup) {
      entries.add(Catalog.nextGroupEntry(next));
      recordedNextGroup = next;
    }
    try {
      committer.commit(entries, staged, written);
    } catch (IOException e) {
      failure = e;
      if (!committer.isInDoubt()) {
        changes.forEach(change -> change.state = State.NOT_COMMITTED);
      }
      throw e;
    } catch (RuntimeException | OutOfMemoryError e) {
      failure = new IOException(e);
      throw e;
    }
    changes.forEach(change -> change.state = State.COMMITTED);
  }

  /** No transaction may be running. */
  @Override
  public void close() throws IOException {
    writer.close();
  }
}
