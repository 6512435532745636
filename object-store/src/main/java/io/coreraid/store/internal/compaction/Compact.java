package io.coreraid.store.internal.compaction;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.codec.model.Cell;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.GroupQueues;
import io.coreraid.store.internal.catalog.Settings;
import io.coreraid.store.internal.engine.GroupWalk;
import io.coreraid.store.internal.engine.Reclaimer;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.engine.Steps;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.health.LossReport;
import io.coreraid.store.internal.layout.RowAllocator;
import io.coreraid.store.internal.lifecycle.Expiry;
import io.coreraid.store.internal.repair.Rebuilder;
import io.coreraid.store.internal.versions.Retention;
import java.io.IOException;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;

/**
 * Gives space back. The live bytes of wasteful, thin and tiny groups are packed into new groups,
 * and patches are folded.
 */
public final class Compact {
  /**
   * What was done. In a dry run, the stored bytes afterwards are an estimate.
   *
   * @param purged whether a purge has left no deleted byte on the nodes
   */
  public record Result(
      long groupsRepacked,
      long blocksFolded,
      long storedBytesBefore,
      long storedBytes,
      long versionsErased,
      boolean purged) {}

  /**
   * A group is wasteful if its stored bytes per live byte exceed the code's ratio by this factor.
   */
  private static final double WASTEFUL = 1.05;

  /** A group is tiny if its live bytes are less than a full group's divided by this number. */
  private static final int TINY_SHARE = 16;

  /** How many groups are chosen before they are worked on. */
  private static final int BATCH_GROUPS = 8192;

  private static final int FOLD_PATCHES = 4;
  private static final int FOLD_HIDDEN_SHARE = 16;

  private final Steps steps;
  private final Settings settings;
  private final Reclaimer.Goal goal;
  private final Progress progress;
  private final long bytesBefore;
  private final SortedMap<Long, Repack.Victim> victims = new TreeMap<>();
  private final Set<Long> damaged = new HashSet<>();

  /** Stored bytes by group id, for the groups that have patches to fold. */
  private final SortedMap<Long, Long> patched = new TreeMap<>();

  private final Rebuilder rebuilder;
  private LossReport losses = new LossReport();
  private boolean anyDeadBytes;
  private boolean anyWaste;
  private boolean lackedNodes;
  private boolean anyPatchLeft;
  private long repacked;
  private long estimate;

  private Compact(Steps steps, Reclaimer.Goal goal, Progress progress) throws IOException {
    this.steps = steps;
    this.goal = goal;
    this.progress = progress;
    settings = steps.query(snapshot -> snapshot.catalog().settings());
    bytesBefore = storedBytes(steps);
    rebuilder = new Rebuilder(steps, progress, this::isWorthFolding);
    rebuilder.useReserve();
  }

  /**
   * Compacts the whole store. A damaged group is left for {@code repair}, unless it is beyond
   * repair and all its live bytes are still readable, in which case it is repacked.
   */
  public static Result run(Steps steps, Progress progress) throws IOException {
    return new Compact(steps, Reclaimer.Goal.THOROUGH, progress).all();
  }

  /** Like {@link #run}, and also erases every deleted or overwritten byte from the nodes. */
  public static Result purge(Steps steps, Progress progress) throws IOException {
    return new Compact(steps, Reclaimer.Goal.PURGE, progress).all();
  }

  /**
   * Compacts the groups that have changed since they were last found in order, unless they changed
   * in or after the commit {@code busyFrom}: those may fill or change again. Blocks with only a few
   * small patches stay, since folding costs far more I/O than writing the patches did.
   */
  public static Result runChanged(
      Steps steps, long busyFrom, Retention retention, Progress progress) throws IOException {
    Compact compact = new Compact(steps, Reclaimer.Goal.TIDY, progress);
    long erased = retention.applyDue(steps);
    for (GroupQueues.Place next = GroupQueues.Place.START; ; ) {
      GroupQueues.Place after = next;
      List<GroupQueues.Place> page =
          steps.query(snapshot -> snapshot.queues().changedBefore(busyFrom, after, BATCH_GROUPS));
      if (page.isEmpty()) {
        return compact.finish(erased);
      }
      compact.assessQueued(page);
      compact.workIfFull();
      next = page.get(page.size() - 1);
    }
  }

  static long storedBytes(Steps steps) throws IOException {
    return steps.query(snapshot -> snapshot.catalog().secondaryIndex().storedBytes());
  }

  private Result all() throws IOException {
    steps.query(
        snapshot -> {
          snapshot.verifyIfSmall();
          return true;
        });
    long erased = Retention.apply(steps) + Expiry.apply(steps);
    GroupWalk.all(steps, this::assess, this::workIfFull);
    return finish(erased);
  }

  private void assessQueued(List<GroupQueues.Place> page) throws IOException {
    Set<Long> candidates = new HashSet<>();
    GroupWalk.some(
        steps,
        page.stream().map(GroupQueues.Place::group).toList(),
        (snapshot, entry) -> {
          if (assess(snapshot, entry)) {
            candidates.add(entry.id());
          }
        });
    steps.query(
        snapshot -> {
          snapshot.releaseCatalog();
          snapshot
              .queues()
              .forgetChanges(
                  page.stream().filter(place -> !candidates.contains(place.group())).toList());
          return true;
        });
  }

  private Result finish(long erased) throws IOException {
    work();
    if (lackedNodes) {
      warn("repacked nothing, since new groups would lack blocks while nodes are offline");
    } else if (!damaged.isEmpty()) {
      warn("left " + damaged.size() + " damaged groups as they are; run 'coreraid repair' first");
    }
    boolean reached = steps.reclaim(goal);
    return new Result(
        repacked,
        rebuilder.copied(),
        bytesBefore,
        steps.isDryRun() ? estimate : storedBytes(steps),
        erased,
        goal == Reclaimer.Goal.PURGE
            && reached
            && !lackedNodes
            && !anyPatchLeft
            && damaged.isEmpty());
  }

  private boolean workIfFull() throws IOException {
    if (victims.size() + patched.size() >= BATCH_GROUPS) {
      work();
    }
    return true;
  }

  /** Repacks and folds the groups that have been chosen so far. */
  private void work() throws IOException {
    boolean fillsAGroup = liveBytes() >= RowAllocator.smallestFullGroup(settings.shape());
    boolean enoughNodes = steps.writableNodes().size() >= settings.shape().n();
    lackedNodes |= !enoughNodes;
    if (!enoughNodes || !(anyDeadBytes || (anyWaste && fillsAGroup) || victims.size() > 1)) {
      victims.clear();
    }
    if (enoughNodes) {
      GroupWalk.some(
          steps,
          List.copyOf(steps.query(losses::salvageable)),
          (snapshot, entry) -> victims.put(entry.id(), Repack.Victim.of(snapshot, entry, true)));
    }
    damaged.removeAll(victims.keySet());
    patched.keySet().removeAll(victims.keySet());
    progress.expect(liveBytes());
    GroupWalk.some(
        steps,
        List.copyOf(patched.keySet()),
        (snapshot, entry) ->
            progress.expect(
                entry.group().blocks().values().stream()
                    .filter(this::isWorthFolding)
                    .mapToLong(Block::length)
                    .sum()));
    estimate +=
        (long) (liveBytes() * settings.shape().spaceRatio())
            - victims.values().stream().mapToLong(Repack.Victim::footprint).sum();
    repacked += new Repack(steps, settings, progress).run(victims.values());
    for (Map.Entry<Long, Long> group : patched.entrySet()) {
      rebuilder.submit(group.getKey(), group.getValue(), Rebuilder.RingChooser.SAME);
    }
    rebuilder.finish();
    if (goal == Reclaimer.Goal.PURGE) {
      // A block is passed over if its node has no room.
      GroupWalk.some(
          steps,
          List.copyOf(patched.keySet()),
          (snapshot, entry) ->
              anyPatchLeft |=
                  entry.group().blocks().values().stream().anyMatch(this::isWorthFolding));
    }
    victims.clear();
    patched.clear();
    losses = new LossReport();
    anyDeadBytes = false;
    anyWaste = false;
  }

  /** Returns whether the group is worth repacking or folding. */
  private boolean assess(Snapshot snapshot, GroupEntry entry) throws IOException {
    estimate += Repack.footprintOf(entry);
    boolean dead = entry.rows().stream().anyMatch(row -> row.liveBytes() < row.usedBytes());
    Optional<Repack.Victim> victim = asVictim(snapshot, entry, dead);
    boolean folds = entry.group().blocks().values().stream().anyMatch(this::isWorthFolding);
    if (victim.isEmpty() && !folds && goal == Reclaimer.Goal.TIDY) {
      return false;
    }
    if (folds) {
      patched.put(entry.id(), entry.group().storedBytes());
    }
    Set<Cell> lost = snapshot.io().lostBlocks(entry.group());
    if (!lost.isEmpty()) {
      damaged.add(entry.id());
      losses.addUndetermined(entry.group(), entry.hasForeignData() ? Set.of() : lost);
    } else if (victim.isPresent()) {
      victims.put(entry.id(), victim.get());
      anyWaste |= isWasteful(entry);
      anyDeadBytes |= dead;
    }
    return true;
  }

  private Optional<Repack.Victim> asVictim(Snapshot snapshot, GroupEntry entry, boolean dead)
      throws IOException {
    boolean mustGo = dead && (goal == Reclaimer.Goal.PURGE || isWasteful(entry));
    // Foreign blocks belong to someone else's files, so their groups are never repacked.
    if (entry.hasForeignData()
        || !(mustGo
            || isWasteful(entry)
            || entry.liveBytes()
                < Math.min(settings.groupBytes() / TINY_SHARE, Repack.SHARED_STEP_BYTES / 2))) {
      return Optional.empty();
    }
    // A step could not merge two groups with more objects than this.
    return Optional.of(Repack.Victim.of(snapshot, entry, dead || isWasteful(entry)))
        .filter(victim -> mustGo || victim.owners() <= Repack.SHARED_STEP_OBJECTS / 2);
  }

  private static boolean isWasteful(GroupEntry entry) {
    return Repack.footprintOf(entry)
        > WASTEFUL * entry.group().shape().spaceRatio() * entry.liveBytes();
  }

  private boolean isWorthFolding(Block block) {
    return goal != Reclaimer.Goal.TIDY
        ? block.extents().size() > 1
        : block.extents().size() > FOLD_PATCHES
            || block.storedBytes() - block.length() > block.length() / FOLD_HIDDEN_SHARE;
  }

  private long liveBytes() {
    return victims.values().stream().mapToLong(Repack.Victim::liveBytes).sum();
  }

  private void warn(String warning) {
    steps.environment().warnings().accept(warning);
  }
}
