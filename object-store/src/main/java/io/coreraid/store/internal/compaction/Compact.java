package io.coreraid.store.internal.compaction;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.codec.model.Cell;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.Settings;
import io.coreraid.store.internal.engine.Steps;
import io.coreraid.store.internal.engine.View;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.health.Casualties;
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

  /** A group is wasteful if it takes this much more than the code's ratio. */
  private static final double WASTEFUL = 1.05;

  /** A group is tiny if it holds less than this share of a full one. */
  private static final int TINY_SHARE = 16;

  private final Steps steps;
  private final Settings settings;
  private final Predicate<GroupEntry> eligible;
  private final Predicate<Block> worthFolding;
  private final Set<Long> victims = new HashSet<>();
  private final Set<Long> damaged = new HashSet<>();

  /** The stored bytes of each group that has something to fold. */
  private final SortedMap<Long, Long> patched = new TreeMap<>();

  private final Casualties casualties = new Casualties();
  private long liveBytes;
  private boolean anyDeadBytes;
  private boolean anyWaste;

  private Compact(Steps steps, Predicate<GroupEntry> eligible, Predicate<Block> worthFolding)
      throws IOException {
    this.steps = steps;
    this.settings = steps.look(view -> view.catalog().settings());
    this.eligible = eligible;
    this.worthFolding = worthFolding;
  }

  /**
   * Damaged groups are left for {@code repair}, unless it cannot help and they are still readable.
   */
  public static Result run(Steps steps, Progress progress) throws IOException {
    return run(steps, entry -> true, block -> block.extents().size() > 1, progress);
  }

  /**
   * The same for some groups and blocks. {@code eligible} is asked once of each group that could
   * gain.
   */
  public static Result run(
      Steps steps, Predicate<GroupEntry> eligible, Predicate<Block> worthFolding, Progress progress)
      throws IOException {
    return new Compact(steps, eligible, worthFolding).run(progress);
  }

  private Result run(Progress progress) throws IOException {
    long before = steps.look(view -> sum(view, entry -> entry.group().storedBytes()));
    long erased = Retention.apply(steps);
    steps.look(view -> choose(view, progress));
    if (!victims.isEmpty()) {
      new Repack(steps, settings, victims, progress).run();
    }
    Rebuilder rebuilder = new Rebuilder(steps, progress, worthFolding);
    for (Map.Entry<Long, Long> group : patched.entrySet()) {
      rebuilder.submit(group.getKey(), group.getValue(), Rebuilder.Ring.SAME);
    }
    rebuilder.finish();
    long after =
        steps.look(
            view ->
                steps.isDryRun()
                    ? estimate(view)
                    : sum(view, entry -> entry.group().storedBytes()));
    return new Result(victims.size(), rebuilder.copied(), before, after, erased);
  }

  /** Finds the victims and what to fold. */
  private boolean choose(View view, Progress progress) throws IOException {
    view.index().verify();
    view.catalog().forEachGroup(entry -> assess(view, entry));
    boolean fillsAGroup = liveBytes >= RowAllocator.smallestFullGroup(settings.shape());
    boolean enoughNodes = steps.writableNodes().size() >= settings.shape().n();
    if (!enoughNodes || !(anyDeadBytes || (anyWaste && fillsAGroup) || wouldBeFewer(view))) {
      victims.clear();
      liveBytes = 0;
    }
    if (enoughNodes) {
      addSalvage(view);
    } else {
      warn("repacked nothing, since new groups would lack blocks while nodes are offline");
    }
    patched.keySet().removeAll(victims);
    progress.expect(liveBytes);
    for (long id : patched.keySet()) {
      progress.expect(
          view.catalog().group(id).group().blocks().values().stream()
              .filter(worthFolding)
              .mapToLong(Block::length)
              .sum());
    }
    return true;
  }

  /** One commit moves only so many objects, and its groups may be tiny again. */
  private boolean wouldBeFewer(View view) throws IOException {
    long[] movers = {0};
    if (victims.size() > 1) {
      view.catalog()
          .forEachObject(
              (bucket, object) ->
                  movers[0] +=
                      object.spans().stream().anyMatch(span -> victims.contains(span.group()))
                          ? 1
                          : 0);
    }
    return victims.size() > 1 + Math.max(0, movers[0] - 1) / Names.BATCH_OBJECTS;
  }

  private void addSalvage(View view) throws IOException {
    for (long id : casualties.salvageable(view)) {
      victims.add(id);
      liveBytes += view.catalog().group(id).liveBytes();
    }
    damaged.removeAll(victims);
    if (!damaged.isEmpty()) {
      warn("left " + damaged.size() + " damaged groups as they are; run 'coreraid repair' first");
    }
  }

  private void warn(String warning) {
    steps.environment().warnings().accept(warning);
  }

  private void assess(View view, GroupEntry entry) {
    Set<Cell> lost = view.io().survey(entry.group());
    // Sources are not ours to repack.
    boolean wasteful =
        !entry.inPlace()
            && footprint(entry) > WASTEFUL * entry.group().shape().spaceRatio() * entry.liveBytes();
    boolean tiny = !entry.inPlace() && entry.liveBytes() < settings.groupBytes() / TINY_SHARE;
    boolean folds = entry.group().blocks().values().stream().anyMatch(worthFolding);
    if (!(wasteful || tiny || folds || !lost.isEmpty()) || !eligible.test(entry)) {
      return;
    }
    if (folds) {
      patched.put(entry.id(), entry.group().storedBytes());
    }
    if (!lost.isEmpty()) {
      damaged.add(entry.id());
      casualties.addUndetermined(entry.group(), entry.inPlace() ? Set.of() : lost);
    } else if (wasteful || tiny) {
      victims.add(entry.id());
      liveBytes += entry.liveBytes();
      anyWaste |= wasteful;
      anyDeadBytes |= entry.rows().stream().anyMatch(row -> row.liveBytes() < row.usedBytes());
    }
  }

  private long estimate(View view) throws IOException {
    return sum(view, entry -> victims.contains(entry.id()) ? 0 : footprint(entry))
        + (long) (liveBytes * settings.shape().spaceRatio());
  }

  /** The stored bytes once all patches are folded. */
  private static long footprint(GroupEntry entry) {
    return entry.group().blocks().values().stream().mapToLong(Block::length).sum();
  }

  private static long sum(View view, ToLongFunction<GroupEntry> bytes) throws IOException {
    long[] sum = {0};
    view.catalog().forEachGroup(entry -> sum[0] += bytes.applyAsLong(entry));
    return sum[0];
  }
}
