package io.coreraid.store.internal.health;

import io.coreraid.blocks.internal.group.GroupLocations;
import io.coreraid.blocks.internal.io.FairLock;
import io.coreraid.codec.internal.repair.Tolerance;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.GroupLayout;
import io.coreraid.store.internal.catalog.SecondaryIndex;
import io.coreraid.store.internal.catalog.Settings;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.engine.Snapshots;
import io.coreraid.store.internal.layout.UsableSpace;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.NavigableSet;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a store's health up to date, at a cost that follows the changes and the damage. It reads a
 * group only when something suggests damage there, and takes all totals from the catalog's
 * counters. Thread-safe.
 */
public final class HealthTracker {
  /** The most groups that one step looks at, so that a request never waits long. */
  private static final int STEP_GROUPS = 2048;

  /** Damaged groups are looked at again in turn, since one may be deleted, or its node get room. */
  private static final int RECHECKED_GROUPS = 256;

  private static final int PAGE_GROUPS = 256;
  private static final int WORST_GROUPS = 24;

  /** With more layouts than this, they are counted only in every few surveys. */
  private static final int LAYOUTS_PER_SURVEY = 256;

  private final FairLock lock = new FairLock();
  private final Supplier<Set<Integer>> writable;
  private final Patrol patrol;
  private final Suspects suspects = new Suspects();
  private final Tolerance tolerance = new Tolerance();
  private final NavigableMap<Long, Finding> findings = new TreeMap<>();
  private final NavigableSet<Long> waiting = new TreeSet<>();
  private long lastRechecked = -1;
  private Instant checkedAt = Instant.EPOCH;
  private @Nullable Instant begun;

  /**
   * On a cluster, the least tolerance of the sound groups in this round of the patrol, and in the
   * last.
   */
  private int leastInRound = Integer.MAX_VALUE;

  private int leastInLastRound = Integer.MAX_VALUE;
  private boolean patrolled;
  private int leastOfLayouts;
  private long groupsToRecode;
  private int surveysToLayouts;

  /** {@code writable} gives the nodes that take new extents. */
  public HealthTracker(Supplier<Set<Integer>> writable) {
    this(writable, new Patrol(false));
  }

  private HealthTracker(Supplier<Set<Integer>> writable, Patrol patrol) {
    this.writable = writable;
    this.patrol = patrol;
  }

  /** A tracker that has looked for every file. */
  public static HealthTracker ofWholeStore(Snapshots store, Set<Integer> writable)
      throws IOException {
    HealthTracker tracker = new HealthTracker(() -> writable, new Patrol(true));
    tracker.catchUp(store);
    return tracker;
  }

  /** Takes in all that has become known, and looks for a few more files. */
  public void catchUp(Snapshots store) throws IOException {
    boolean done = false;
    while (!done) {
      done = lock.exclusively(() -> store.query(this::step));
    }
  }

  /** Does a bounded part of {@link #catchUp}, and gives the health as far as it is known then. */
  public Survey refresh(Snapshots store) throws IOException {
    return lock.exclusively(
        () ->
            store.query(
                snapshot -> {
                  step(snapshot);
                  return summarise(snapshot);
                }));
  }

  /** The health as far as it is known. */
  public Survey survey(Snapshots store) throws IOException {
    return lock.exclusively(() -> store.query(this::summarise));
  }

  /** The damaged groups that are wanted, the most endangered first. */
  public List<Finding> mostUrgent(Predicate<Finding> wanted, int limit) throws IOException {
    return lock.exclusively(
        () ->
            findings.values().stream()
                .filter(wanted.and(Finding::isDamage))
                .sorted(Finding.MOST_URGENT_FIRST)
                .limit(limit)
                .toList());
  }

  /** Returns whether nothing is left to look at. */
  private boolean step(Snapshot snapshot) throws IOException {
    Set<Integer> nodes = writable.get();
    if (begun == null) {
      begun = snapshot.environment().clock().instant();
      recheckSome();
    }
    suspects.collect(snapshot, nodes, findings.keySet(), waiting);
    if (waiting.size() < STEP_GROUPS / 2 && !patrolled) {
      waiting.addAll(patrol.advance(snapshot));
      patrolled = !patrol.isHurrying();
    }
    snapshot.updateReserve();
    for (int i = 0; i < STEP_GROUPS && !waiting.isEmpty(); i += PAGE_GROUPS) {
      assessPage(snapshot, nodes);
    }
    if (!waiting.isEmpty() || !patrolled) {
      return false;
    }
    if (patrol.hasSeenAllGroups()) {
      leastInLastRound = leastInRound;
      leastInRound = Integer.MAX_VALUE;
    }
    checkedAt = begun;
    begun = null;
    patrolled = false;
    return true;
  }

  private void recheckSome() {
    List<Long> next =
        Stream.concat(
                findings.tailMap(lastRechecked, false).keySet().stream(),
                findings.headMap(lastRechecked, true).keySet().stream())
            .limit(RECHECKED_GROUPS)
            .toList();
    waiting.addAll(next);
    lastRechecked = next.isEmpty() ? -1 : next.get(next.size() - 1);
  }

  private void assessPage(Snapshot snapshot, Set<Integer> nodes) throws IOException {
    List<Long> page = waiting.stream().limit(PAGE_GROUPS).toList();
    List<GroupEntry> entries = new ArrayList<>();
    for (long id : page) {
      snapshot.catalog().findGroup(id).ifPresent(entries::add);
    }
    snapshot.io().prefetch(entries.stream().map(GroupEntry::group).toList());
    page.forEach(findings::remove);
    for (GroupEntry entry : entries) {
      GroupLocations found = snapshot.io().locate(entry.group());
      Finding.of(snapshot, entry, found, tolerance, nodes)
          .ifPresent(finding -> findings.put(entry.id(), finding));
      if (!findings.containsKey(entry.id()) && snapshot.nodes().isCluster()) {
        leastInRound = found.tolerance(tolerance, entry.group().shape(), leastInRound);
      }
    }
    page.forEach(waiting::remove);
  }

  private Survey summarise(Snapshot snapshot) throws IOException {
    List<Long> worst =
        findings.values().stream()
            .filter(Finding::isDamage)
            .sorted(Comparator.comparingInt(Finding::tolerance))
            .limit(WORST_GROUPS)
            .map(Finding::group)
            .toList();
    return new Survey(
        checkedAt,
        status(snapshot),
        findings.values().stream().filter(Finding::isDamage).count(),
        worst,
        snapshot.queues().unscrubbed(),
        snapshot.queues().oldestScrub().orElse(null),
        findings.values().stream().anyMatch(Finding::repairable),
        findings.values().stream()
            .flatMap(each -> each.replaceable().stream())
            .collect(Collectors.toCollection(TreeSet::new)));
  }

  private Status.Result status(Snapshot snapshot) throws IOException {
    SecondaryIndex index = snapshot.catalog().secondaryIndex();
    Settings settings = snapshot.catalog().settings();
    if (!findings.isEmpty()) {
      // With the whole cluster out of reach, or the store taken over, every block looks lost.
      snapshot.nodes().provider().requireCurrent();
    }
    if (--surveysToLayouts < 0) {
      countLayouts(snapshot);
    }
    LossReport losses = new LossReport();
    findings.values().forEach(each -> losses.add(each.group(), each.undetermined()));
    List<String> unrecoverable = losses.names(snapshot, false);
    List<Status.NodeInfo> nodes = Status.nodes(snapshot);
    int tolerated =
        IntStream.concat(
                findings.values().stream().mapToInt(Finding::tolerance),
                IntStream.of(
                    leastOfLayouts,
                    leastInRound,
                    leastInLastRound,
                    snapshot.nodes().keepers().tolerance()))
            .min()
            .orElseThrow();
    return new Status.Result(
        Health.of(
            findings.values().stream().anyMatch(Finding::isDamage)
                || nodes.stream().anyMatch(node -> node.problem() != null),
            unrecoverable),
        settings.shape(),
        settings.blockBytes(),
        index.total(SecondaryIndex.Total.OBJECTS),
        index.total(SecondaryIndex.Total.OBJECT_BYTES),
        index.total(SecondaryIndex.Total.FOREIGN_BYTES),
        index.total(SecondaryIndex.Total.VERSION_BYTES),
        index.storedBytes(),
        index.total(SecondaryIndex.Total.GROUPS),
        Math.max(0, tolerated),
        findings.values().stream().mapToLong(Finding::lost).sum(),
        findings.values().stream().mapToLong(Finding::misplaced).sum(),
        unrecoverable,
        nodes,
        snapshot.environment().kernel().get().name(),
        UsableSpace.free(snapshot),
        groupsToRecode,
        checkedAt,
        patrol.checkedSince());
  }

  private void countLayouts(Snapshot snapshot) throws IOException {
    Shape shape = snapshot.catalog().settings().shape();
    SecondaryIndex index = snapshot.catalog().secondaryIndex();
    Map<GroupLayout, Long> layouts = index.layouts();
    leastOfLayouts = snapshot.nodes().keepers().tolerance();
    groupsToRecode = 0;
    if (index.total(SecondaryIndex.Total.GROUPS) == 0) {
      // An empty store reports what a full group written now would tolerate.
      SortedMap<Cell, List<Integer>> nodes = new TreeMap<>();
      long online =
          snapshot.nodes().inTier(snapshot.nodes().mainTier(shape)).stream()
              .filter(id -> snapshot.nodes().online().containsKey(id))
              .count();
      for (Cell cell : shape.cells()) {
        int node = GroupEntry.position(shape, cell);
        nodes.put(cell, node < online ? List.of(node) : List.of());
      }
      layouts.put(new GroupLayout(shape, nodes), 0L);
    }
    layouts.forEach(
        (layout, groups) -> {
          leastOfLayouts =
              tolerance.of(layout.shape(), layout.nodes(), layout.nodes().keySet(), leastOfLayouts);
          groupsToRecode += layout.shape().equals(shape) ? 0 : groups;
        });
    surveysToLayouts = layouts.size() / LAYOUTS_PER_SURVEY;
  }
}
