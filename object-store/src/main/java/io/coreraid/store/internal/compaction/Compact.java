package io.coreraid.store.internal.compaction;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.codec.model.Cell;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.Settings;
import io.coreraid.store.internal.engine.Reclaimer;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.engine.Steps;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.health.LossReport;
import io.coreraid.store.internal.layout.RowAllocator;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.repair.Rebuilder;
import io.coreraid.store.internal.versions.Retention;
import java.io.IOException;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.Predicate;
import java.util.function.ToLongFunction;

/**
 * Gives space back. The live bytes of wasteful, thin and tiny groups are packed into new groups,
 * and patches are folded. An old group stays whole until the commit that moves the last of its
 * bytes.
 */
public final class Compact {
  /** What was done. In a dry run, the stored bytes afterwards are an estimate. */
  public record Result(
      long groupsRepacked,
      long blocksFolded,
      long storedBytesBefore,
      long storedBytes,
      long versionsErased) {}

  /**
   * A group is wasteful if its stored bytes per live byte exceed the code's ratio by this factor.
   */
  private static final double WASTEFUL = 1.05;

  /** A group is tiny if its live bytes are less than a full group's divided by this number. */
  private static final int TINY_SHARE = 16;

  private final Steps steps;
  private final Settings settings;
  private final Predicate<GroupEntry> eligible;
  private final Predicate<Block> worthFolding;
  private final Set<Long> victims = new HashSet<>();
  private final Set<Long> damaged = new HashSet<>();

  /** Stored bytes by group id, for the groups that have patches to fold. */
  private final SortedMap<Long, Long> patched = new TreeMap<>();

  private final LossReport losses = new LossReport();
  private long liveBytes;
  private boolean anyDeadBytes;
  private boolean anyWaste;

  private Compact(Steps steps, Predicate<GroupEntry> eligible, Predicate<Block> worthFolding)
      throws IOException {
    this.steps = steps;
    this.settings = steps.query(snapshot -> snapshot.catalog().settings());
    this.eligible = eligible;
    this.worthFolding = worthFolding;
  }

  /**
   * Compacts the whole store. A damaged group is left for {@code repair}, unless it is beyond
   * repair and all its live bytes are still readable, in which case it is repacked.
   */
  public static Result run(Steps steps, Progress progress) throws IOException {
    Result result =
        new Compact(steps, entry -> true, block -> block.extents().size() > 1).run(progress);
    steps.reclaim(Reclaimer.Goal.THOROUGH);
    // Nothing else finds the old files that a node came back with while it was no keeper.
    if (steps.query(snapshot -> snapshot.nodes().keepers().areMembers())) {
      steps.stepAlone(Transaction::sweep);
    }
    return result;
  }

  /**
   * Compacts only the groups that {@code eligible} accepts, and folds only the blocks that {@code
   * worthFolding} accepts. {@code eligible} is called once for each group that is wasteful, tiny,
   * damaged or has a block to fold.
   */
  public static Result run(
      Steps steps, Predicate<GroupEntry> eligible, Predicate<Block> worthFolding, Progress progress)
      throws IOException {
    Result result = new Compact(steps, eligible, worthFolding).run(progress);
    steps.reclaim(Reclaimer.Goal.TIDY);
    return result;
  }

  private Result run(Progress progress) throws IOException {
    long before = steps.query(snapshot -> sum(snapshot, entry -> entry.group().storedBytes()));
    long erased = Retention.apply(steps);
    steps.query(snapshot -> choose(snapshot, progress));
    if (!victims.isEmpty()) {
      new Repack(steps, settings, victims, progress).run();
    }
    Rebuilder rebuilder = new Rebuilder(steps, progress, worthFolding);
    for (Map.Entry<Long, Long> group : patched.entrySet()) {
      rebuilder.submit(group.getKey(), group.getValue(), Rebuilder.RingChooser.SAME);
    }
    rebuilder.finish();
    long after =
        steps.query(
            snapshot ->
                steps.isDryRun()
                    ? estimate(snapshot)
                    : sum(snapshot, entry -> entry.group().storedBytes()));
    return new Result(victims.size(), rebuilder.copied(), before, after, erased);
  }

  /** Chooses the groups to repack ({@code victims}) and the groups to fold ({@code patched}). */
  private boolean choose(Snapshot snapshot, Progress progress) throws IOException {
    snapshot.index().verify();
    snapshot.catalog().forEachGroup(entry -> assess(snapshot, entry));
    boolean fillsAGroup = liveBytes >= RowAllocator.smallestFullGroup(settings.shape());
    boolean enoughNodes = steps.writableNodes().size() >= settings.shape().n();
    if (!enoughNodes || !(anyDeadBytes || (anyWaste && fillsAGroup) || wouldBeFewer(snapshot))) {
      victims.clear();
      liveBytes = 0;
    }
    if (enoughNodes) {
      addSalvage(snapshot);
    } else {
      warn("repacked nothing, since new groups would lack blocks while nodes are offline");
    }
    patched.keySet().removeAll(victims);
    progress.expect(liveBytes);
    for (long id : patched.keySet()) {
      progress.expect(
          snapshot.catalog().group(id).group().blocks().values().stream()
              .filter(worthFolding)
              .mapToLong(Block::length)
              .sum());
    }
    return true;
  }

  /**
   * Whether repacking would reduce the number of groups. Each commit moves a limited number of
   * objects into groups of its own, so it may leave a tiny group again.
   */
  private boolean wouldBeFewer(Snapshot snapshot) throws IOException {
    long[] movers = {0};
    if (victims.size() > 1) {
      snapshot
          .catalog()
          .forEachObject(
              (bucket, object) ->
                  movers[0] +=
                      object.spans().stream().anyMatch(span -> victims.contains(span.group()))
                          ? 1
                          : 0);
    }
    return victims.size() > 1 + Math.max(0, movers[0] - 1) / Names.BATCH_OBJECTS;
  }

  private void addSalvage(Snapshot snapshot) throws IOException {
    for (long id : losses.salvageable(snapshot)) {
      victims.add(id);
      liveBytes += snapshot.catalog().group(id).liveBytes();
    }
    damaged.removeAll(victims);
    if (!damaged.isEmpty()) {
      warn("left " + damaged.size() + " damaged groups as they are; run 'coreraid repair' first");
    }
  }

  private void warn(String warning) {
    steps.environment().warnings().accept(warning);
  }

  private void assess(Snapshot snapshot, GroupEntry entry) {
    Set<Cell> lost = snapshot.io().lostBlocks(entry.group());
    // Foreign blocks belong to someone else's files, so their groups are never repacked.
    boolean wasteful =
        !entry.hasForeignData()
            && footprint(entry) > WASTEFUL * entry.group().shape().spaceRatio() * entry.liveBytes();
    boolean tiny =
        !entry.hasForeignData() && entry.liveBytes() < settings.groupBytes() / TINY_SHARE;
    boolean folds = entry.group().blocks().values().stream().anyMatch(worthFolding);
    if (!(wasteful || tiny || folds || !lost.isEmpty()) || !eligible.test(entry)) {
      return;
    }
    if (folds) {
      patched.put(entry.id(), entry.group().storedBytes());
    }
    if (!lost.isEmpty()) {
      damaged.add(entry.id());
      losses.addUndetermined(entry.group(), entry.hasForeignData() ? Set.of() : lost);
    } else if (wasteful || tiny) {
      victims.add(entry.id());
      liveBytes += entry.liveBytes();
      anyWaste |= wasteful;
      anyDeadBytes |= entry.rows().stream().anyMatch(row -> row.liveBytes() < row.usedBytes());
    }
  }

  private long estimate(Snapshot snapshot) throws IOException {
    return sum(snapshot, entry -> victims.contains(entry.id()) ? 0 : footprint(entry))
        + (long) (liveBytes * settings.shape().spaceRatio());
  }

  /** The stored bytes once all patches are folded. */
  private static long footprint(GroupEntry entry) {
    return entry.group().blocks().values().stream().mapToLong(Block::length).sum();
  }

  private static long sum(Snapshot snapshot, ToLongFunction<GroupEntry> bytes) throws IOException {
    long[] sum = {0};
    snapshot.catalog().forEachGroup(entry -> sum[0] += bytes.applyAsLong(entry));
    return sum[0];
  }
}
