package io.coreraid.store.internal.engine;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.ExtentSpace;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.blocks.internal.group.NodeFailure;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.LockFile;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.internal.plan.Plan;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Entry;
import io.coreraid.store.internal.catalog.Keys;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.nodes.NodeSet;
import java.io.Closeable;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import java.util.Set;
import java.util.SortedMap;
import java.util.SplittableRandom;
import java.util.function.ToIntFunction;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * A write transaction on a store. Changes to {@link #catalog} and the extents written take effect
 * together at {@link #commit}, and closing without one discards them. In a dry run nothing is
 * written, and operations note their plans instead. Not thread-safe.
 */
public final class Transaction implements Closeable, Steps {
  /**
   * The body of a transaction. In a service it may be run again, so an attempt that throws must
   * leave no state behind.
   */
  public interface Work<T> {
    T run(Transaction transaction) throws IOException;
  }

  /** The block I/O that a dry run would have done in one group. */
  public record PlannedIo(
      long group, List<String> reads, long bytesRead, List<String> writes, long bytesWritten) {}

  private final Snapshot snapshot;
  private final RandomGenerator random;
  private final @Nullable CommitTarget commitTarget;
  private final Set<Integer> leaving;
  private final List<LockFile.Held> locks;
  private final NewExtents extents;

  private final List<PlannedIo> planned = Collections.synchronizedList(new ArrayList<>());
  private boolean failed;
  private @Nullable String lease;

  Transaction(
      Snapshot snapshot,
      @Nullable CommitTarget commitTarget,
      Set<Integer> leaving,
      List<LockFile.Held> locks)
      throws IOException {
    this.snapshot = snapshot;
    this.random = snapshot.environment().random().get();
    this.leaving = leaving;
    this.commitTarget = commitTarget;
    this.locks = locks;
    extents =
        new NewExtents(
            snapshot.io(),
            commitTarget == null ? ExtentSpace.ownFiles() : commitTarget.space(),
            new SplittableRandom(random.nextLong()),
            snapshot.environment().executor());
    Failures.closingOnFailure(this, snapshot::updateReserve);
  }

  public Snapshot snapshot() {
    return snapshot;
  }

  public Catalog catalog() {
    return snapshot.catalog();
  }

  public BlockIo io() {
    return snapshot.io();
  }

  public NewExtents extents() {
    return extents;
  }

  public RandomGenerator random() {
    return random;
  }

  public Instant now() {
    return snapshot.environment().clock().instant();
  }

  @Override
  public boolean isDryRun() {
    return commitTarget == null;
  }

  CommitTarget commitTarget() {
    return requireNonNull(commitTarget);
  }

  /** Lets this transaction change an object that is leased under the token. */
  public void presentLease(@Nullable String token) {
    lease = token;
  }

  /** Claims an object whose current version is to change, and throws if another has leased it. */
  public void claimToChange(String bucket, String name) throws StoreException {
    catalog().claimObject(bucket, name);
    environment().leases().requireNoOther(bucket, name, lease);
  }

  /** Whether the node is being drained, and should get nothing new. */
  public boolean isLeaving(int node) {
    return leaving.contains(node);
  }

  @Override
  public <T> T query(Snapshot.Work<T> work) throws IOException {
    return work.run(snapshot);
  }

  @Override
  public <T> T step(Transaction.Work<T> work) throws IOException {
    T result = work.run(this);
    commit();
    return result;
  }

  @Override
  public <T> T stepAlone(Transaction.Work<T> work) throws IOException {
    return step(work);
  }

  @Override
  public boolean isShared() {
    return false;
  }

  @Override
  public Environment environment() {
    return snapshot.environment();
  }

  @Override
  public <T> T avoiding(int node, Pipeline.Task<T> work) throws IOException {
    return work.run();
  }

  @Override
  public Set<Integer> writableNodes() {
    return commitTarget == null ? snapshot.nodes().online().keySet() : commitTarget.writableNodes();
  }

  /**
   * Stops giving extents to the node of a cluster that has refused one, and returns it; empty if
   * the failure is another, or a shared writer will try again anyway.
   */
  public OptionalInt writeAround(StoreException.DiskFailure failure) throws IOException {
    return commitTarget != null
            && snapshot.nodes().isCluster()
            && failure.getCause() instanceof NodeFailure cause
            && writableNodes().contains(cause.node())
            && commitTarget.tryExclude(cause)
        ? OptionalInt.of(cause.node())
        : OptionalInt.empty();
  }

  /**
   * Records the I/O of a plan that a dry run skips. {@code newLengths} gives the lengths that the
   * blocks would have afterwards.
   */
  public void notePlan(Group before, Plan plan, ToIntFunction<Cell> newLengths) {
    SortedMap<Cell, List<Range>> writes = plan.writes(newLengths);
    planned.add(
        new PlannedIo(
            before.id(),
            plan.stages().stream()
                .flatMap(stage -> stage.recipe().reads().stream())
                .sorted()
                .distinct()
                .map(Cell::toString)
                .toList(),
            plan.bytesRead(before::length),
            writes.keySet().stream().map(Cell::toString).toList(),
            writes.values().stream().flatMap(List::stream).mapToLong(Range::length).sum()));
  }

  public List<PlannedIo> plans() {
    return planned.stream().sorted(Comparator.comparingLong(PlannedIo::group)).toList();
  }

  /**
   * Commits the changes so far, atomically and durably. The transaction may commit again, unless
   * this throws or it runs concurrently with others under a shared writer.
   */
  public void commit() throws IOException {
    if (commitTarget == null) {
      return;
    }
    if (failed) {
      throw new IllegalStateException("an earlier commit of this transaction failed");
    }
    failed = true;
    extents.makeDurable();
    List<Entry> changes = catalog().batch().changes();
    if (!changes.isEmpty()) {
      NewExtents.Written written = extents.written();
      if (written.equals(NewExtents.Written.NOTHING) && onlyPutsObjects(changes)) {
        requireRoomForJournal();
      }
      if (commitTarget.stages(changes)) {
        // SQLite's log cannot be reused while anyone reads, and staging fills it many times over.
        snapshot.releaseCatalog();
      }
      commitTarget.commit(changes, written);
      extents.release();
      catalog().committed();
      if (commitTarget instanceof Committer) {
        snapshot.updateReserve();
      }
      commitTarget.reclaim(Reclaimer.Goal.IDLE);
    }
    failed = false;
  }

  @Override
  public boolean reclaim(Reclaimer.Goal goal) throws IOException {
    commit();
    return commitTarget != null && commitTarget.reclaim(goal);
  }

  @Override
  public Set<Integer> mendJournal(Set<Integer> suspects) throws IOException {
    Committer committer = (Committer) commitTarget();
    return committer.reclaimer().mendJournal(suspects, new WriterAccess.Alone(committer));
  }

  private static boolean onlyPutsObjects(List<Entry> changes) {
    return changes.stream()
        .allMatch(change -> Keys.isObject(change.key()) && change.value().length > 0);
  }

  /** Empty objects and attributes take no extent, but must not use up what a removal needs. */
  private void requireRoomForJournal() throws StoreException {
    NodeSet.Keepers keepers = snapshot.nodes().keepers();
    int full = 0;
    for (Map.Entry<Integer, Node> keeper :
        keepers.areMembers() ? keepers.online().entrySet() : Map.<Integer, Node>of().entrySet()) {
      try {
        full +=
            io().space().room(keeper.getKey())
                    < -io().space().reserve().forWork(keeper.getValue()) / 4
                ? 1
                : 0;
      } catch (IOException e) {
        // The commit finds out what is wrong with this keeper.
      }
    }
    if (full >= keepers.majority()) {
      throw new StoreException.Refused(
          "the nodes are full; remove objects and run 'coreraid compact'");
    }
  }

  @Override
  public void close() throws IOException {
    try (snapshot) {
      Set<NodeFile> uncommitted = extents.written().files();
      extents.close();
      if (commitTarget != null) {
        commitTarget.finish(uncommitted);
      }
    } finally {
      locks.forEach(LockFile.Held::close);
    }
  }
}
