package io.coreraid.raid.internal.inplace;

import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.dfs.HdfsFile;
import io.coreraid.hdfs.internal.dfs.Inode;
import io.coreraid.hdfs.internal.foreign.ProtectedFile;
import io.coreraid.hdfs.internal.foreign.ProtectedFile.Flag;
import io.coreraid.hdfs.internal.foreign.ProtectedFiles;
import io.coreraid.raid.internal.policy.Codec;
import io.coreraid.raid.internal.policy.Goal;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.RowId;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.setup.Init;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Chooses files to protect, and encodes them a few groups at a time. */
public final class Protect {
  private static final long STEP_BYTES = 256 << 20;
  private static final int STEP_GROUPS = 16;

  /** With fewer DataNodes, parity takes as much space as replicas do. */
  private static final int NARROWEST = 3;

  /** Chooses how a file is to be protected. */
  interface GoalChooser {
    /** Empty if the file's policy excludes it from protection. */
    Optional<Goal> of(Inode file, long ageMillis) throws IOException;
  }

  /** A file to encode, and the catalog entry that it is to get. The entry's rows are ignored. */
  private record Candidate(Inode file, ProtectedFile entry) {}

  private final RaidContext context;
  private final RaidReport report;
  private final boolean explicit;
  private final boolean dryRun;
  private final List<Codec> codecs;
  private final Predicate<String> isParity;
  private final List<String> snapshottable;
  private final Reconciler reconciler;
  private final Deque<Candidate> queue = new ArrayDeque<>();
  private final Set<Long> seen = new HashSet<>();
  private final Set<Long> unsettled = new TreeSet<>();
  private boolean mayLeak;

  /**
   * {@code explicit} is true if a command named the files, and false if a policy chose them. Only a
   * command protects a file again while it is returning to replication.
   */
  Protect(
      RaidContext context, List<Codec> codecs, RaidReport report, boolean explicit, boolean dryRun)
      throws IOException {
    this.context = context;
    this.codecs = codecs;
    this.report = report;
    this.explicit = explicit;
    this.dryRun = dryRun;
    isParity = context.parityPaths(codecs);
    snapshottable = context.namespace().snapshottable(0);
    reconciler = new Reconciler(context, report);
    mayLeak = (context.namespace().store().mode() & 1) != 0;
  }

  /**
   * Protects the files under some URIs. Returns when they have their new replication and placement,
   * or HDFS has stopped making progress.
   */
  public static RaidReport.Result run(
      Engine engine, List<String> uris, Goal goal, boolean why, boolean dryRun, Progress progress)
      throws IOException {
    RaidContext context = RaidContext.of(engine, progress);
    RaidReport report = new RaidReport(why);
    Protect protect = new Protect(context, context.codecs(), report, true, dryRun);
    protect.requireNodesFor(goal);
    for (Inode root : context.require(uris)) {
      protect.walk(root, path -> false, (file, age) -> Optional.of(goal));
    }
    protect.finish(true);
    return report.result();
  }

  void requireNodesFor(Goal goal) throws IOException {
    Shape shape = goal.shape();
    int nodes = context.engine().query(snapshot -> snapshot.nodes().members().size());
    if (shape != null && nodes < shape.n()) {
      throw new StoreException.Invalid(
          shape + " needs " + shape.n() + " DataNodes, but the store has " + nodes);
    }
  }

  /**
   * Queues the files under {@code root}, and encodes as the queue fills. Skips parity, and the
   * paths below the root that are {@code taken} by other policies.
   */
  void walk(Inode root, Predicate<String> taken, GoalChooser chooser) throws IOException {
    if (isParity.test(root.path())) {
      report.leftAlone(root, SkipReason.PARITY);
      return;
    }
    context.forEachPage(
        root,
        inode ->
            isParity.test(inode.path()) || (inode.id() != root.id() && taken.test(inode.path())),
        page -> {
          context
              .engine()
              .query(
                  snapshot -> {
                    for (Inode file : page) {
                      long age =
                          snapshot.environment().clock().instant().toEpochMilli()
                              - file.modifiedMillis();
                      consider(snapshot, file, age, chooser.of(file, age))
                          .ifPresent(reason -> report.leftAlone(file, reason));
                    }
                    return true;
                  });
          // What is left over may fill a group with the files that are still to come.
          while (queue.size() > RaidContext.PAGE_FILES) {
            step();
          }
        });
  }

  void finish(boolean await) throws IOException {
    while (!queue.isEmpty()) {
      step();
    }
    if (await && !dryRun) {
      reconciler.reconcileUntilDone(unsettled);
    }
  }

  private Optional<SkipReason> consider(
      Snapshot snapshot, Inode file, long age, Optional<Goal> chosenGoal) throws IOException {
    Catalog catalog = snapshot.catalog();
    Optional<ProtectedFile> known = new ProtectedFiles(catalog).find(file.id());
    if (chosenGoal.isEmpty() || (known.isPresent() && known.get().unraiding() && !explicit)) {
      return Optional.of(chosenGoal.isEmpty() ? SkipReason.EXCLUDED : SkipReason.LEAVING);
    }
    Goal goal = chosenGoal.get();
    boolean young = goal.minAgeMillis() > 0 && age < goal.minAgeMillis();
    int width = snapshot.nodes().inTier(file.tier().name()).size();
    Shape shape =
        Objects.requireNonNullElse(
            goal.shape(), known.map(ProtectedFile::shape).orElse(usualShape(catalog, width)));
    Optional<SkipReason> plain =
        SkipReason.of(
                file,
                shape,
                known.map(ProtectedFile::originalReplication).orElse(file.replication()))
            .or(() -> SkipReason.ofTier(width, shape));
    if (known.isPresent()) {
      ProtectedFile old = known.get();
      // A protected file keeps its entry, even if it is now too young or too small to qualify.
      boolean stays = plain.isPresent() || young || isPinned(old);
      enqueue(catalog, file, stays ? old : renewed(old, file, shape, goal), old);
      return Optional.empty();
    }
    if (plain.isPresent() && plain.get() != SkipReason.TOO_SMALL) {
      return plain;
    }
    return considerNew(
        catalog, file, goal, shape, young ? Optional.of(SkipReason.TOO_YOUNG) : plain);
  }

  private ProtectedFile renewed(ProtectedFile old, Inode file, Shape shape, Goal goal) {
    return entry(
        file,
        goal.shape() == null ? old.codec() : goal.codec(),
        shape,
        Math.max(old.originalReplication(), old.is(Flag.PINNED) ? file.replication() : 0),
        goal);
  }

  /** The store's code, or else the one that a store would get on a tier with so few DataNodes. */
  private static Shape usualShape(Catalog catalog, int width) {
    Shape own = catalog.settings().shape();
    return width >= own.n() ? own : Init.shapeFor(Math.max(NARROWEST, width));
  }

  /** A policy leaves alone the replication that a user has set. */
  private boolean isPinned(ProtectedFile entry) {
    return entry.is(Flag.PINNED) && !explicit;
  }

  private Optional<SkipReason> considerNew(
      Catalog catalog, Inode file, Goal goal, Shape shape, Optional<SkipReason> sofar)
      throws IOException {
    if (snapshottable.stream().anyMatch(directory -> Inode.isWithin(file.path(), directory))) {
      return Optional.of(SkipReason.SNAPSHOTTABLE);
    }
    // A listing understates an open file's length, so it may seem too small. The extra lookup for a
    // file that is skipped anyway is made only if reasons are reported file by file.
    Optional<HdfsFile> found =
        sofar.isEmpty() || report.listsSkipped()
            ? context.namespace().find(file.id(), file.path())
            : Optional.empty();
    Optional<SkipReason> reason =
        found
            .filter(HdfsFile::open)
            .map(open -> SkipReason.OPEN)
            .or(() -> sofar)
            .or(() -> found.flatMap(SkipReason::of));
    if (reason.isPresent() || found.isEmpty()) {
      return reason;
    }
    // HDFS-RAID lowered the replication of any file that has its parity, and kept no record of the
    // original.
    boolean lowered = !LegacyParity.findAll(context.namespace(), codecs, found.get()).isEmpty();
    int usual = Math.max(file.replication(), context.namespace().defaultReplication());
    if ((lowered ? usual : file.replication()) < goal.minReplication()) {
      return Optional.of(SkipReason.LOW_REPLICATION);
    }
    // A single replica may also be HDFS-RAID's doing, and is not a safe replication to return to.
    int original = lowered || file.replication() == 1 ? usual : file.replication();
    warnOfLeak(file);
    enqueue(
        catalog, file, entry(file, goal.codec(), shape, original, goal).with(Flag.NEW, true), null);
    return Optional.empty();
  }

  private static ProtectedFile entry(
      Inode file, String codec, Shape shape, int original, Goal goal) {
    return new ProtectedFile(
        file.id(),
        file.path(),
        codec,
        shape,
        original,
        goal.replication() == Goal.KEEP ? original : goal.replication(),
        false,
        List.of(),
        Set.of(Flag.UNFINISHED));
  }

  private void enqueue(
      Catalog catalog, Inode file, ProtectedFile wanted, @Nullable ProtectedFile old)
      throws IOException {
    if (explicit && !seen.add(file.id())) {
      return;
    }
    long covered = 0;
    for (RowId rowId : old == null ? List.<RowId>of() : old.rows()) {
      covered += catalog.group(rowId.group()).rows().get(rowId.row()).liveBytes();
    }
    if (old != null && wanted.hasGoalOf(old) && covered >= file.length()) {
      report.unchanged();
      if (explicit) {
        unsettled.add(file.id());
      }
    } else if (dryRun) {
      report.done(file);
    } else {
      queue.add(
          new Candidate(
              file, old != null && old.is(Flag.NEW) ? wanted.with(Flag.NEW, true) : wanted));
    }
  }

  private void warnOfLeak(Inode file) throws IOException {
    if (mayLeak && (file.mode() & 4) == 0) {
      mayLeak = false;
      context.warn(
          "not everyone may read "
              + file.path()
              + ", but everyone may read its parity, which gives its bytes away; run 'hdfs dfs"
              + " -chmod o-rwx "
              + context.namespace().store().path()
              + "'");
    }
  }

  /**
   * Encodes a batch of queued files in one commit, so that they fill groups together. If that
   * fails, each file is tried in a commit of its own.
   */
  private void step() throws IOException {
    List<Candidate> batch = new ArrayList<>();
    Candidate first = queue.element();
    Shape shape = first.entry.shape();
    long groupBytes = Math.max(1, first.file.blockBytes()) * shape.k() * shape.t();
    int maxRows = shape.t() * (int) Math.max(1, Math.min(STEP_GROUPS, STEP_BYTES / groupBytes));
    while (!queue.isEmpty() && batch.size() < maxRows) {
      batch.add(queue.remove());
    }
    List<Candidate> unfinished = new ArrayList<>();
    if (batch.size() == 1
        || !new RaidReport(false).attempt("", () -> unfinished.addAll(encode(batch, maxRows)))) {
      for (Candidate candidate : batch) {
        report.attempt(
            candidate.file.path(), () -> unfinished.addAll(encode(List.of(candidate), maxRows)));
      }
    }
    Collections.reverse(unfinished);
    unfinished.forEach(queue::addFirst);
    batch.removeAll(unfinished);
    batch.removeIf(candidate -> report.hasFailed(candidate.file.path()));
    batch.forEach(candidate -> report.done(candidate.file));
    Set<Long> waiting =
        reconciler
            .reconcile(batch.stream().map(candidate -> candidate.file.id()).toList(), true)
            .keySet();
    unsettled.addAll(waiting);
  }

  /**
   * Encodes about {@code maxRows} rows in one commit, and returns the files that have more to
   * encode.
   */
  private List<Candidate> encode(List<Candidate> batch, int maxRows) throws IOException {
    return context.change(
        transaction -> {
          ProtectedFiles entries = new ProtectedFiles(transaction.catalog());
          batch.forEach(candidate -> entries.claim(candidate.file.id()));
          List<Candidate> unfinished = new ArrayList<>();
          int left = maxRows;
          try (RowWriter writer = new RowWriter(transaction, context.progress())) {
            for (Candidate candidate : batch) {
              if (left <= 0) {
                unfinished.add(candidate);
                continue;
              }
              Coverage coverage = coverage(transaction.snapshot(), candidate);
              left -= writer.catchUp(coverage, left);
              if (!coverage.file().open()
                  && (long) entries.find(candidate.file.id()).orElseThrow().rows().size()
                          * candidate.entry.shape().k()
                      < coverage.file().blocks().size()) {
                unfinished.add(candidate);
              }
            }
            writer.commit();
          }
          return unfinished;
        });
  }

  private Coverage coverage(Snapshot snapshot, Candidate candidate) throws IOException {
    Optional<ProtectedFile> old = new ProtectedFiles(snapshot.catalog()).find(candidate.file.id());
    HdfsFile file =
        context
            .namespace()
            .find(candidate.file.id(), candidate.file.path())
            .orElseThrow(() -> new IOException("it was deleted meanwhile"));
    Optional<SkipReason> reason =
        old.isEmpty() || SkipReason.hasOddBlocks(file)
            ? SkipReason.of(file)
            : old.filter(entry -> entry.unraiding() && !explicit).map(entry -> SkipReason.LEAVING);
    if (reason.isPresent()) {
      throw new IOException("it has changed meanwhile: " + reason.get().text());
    }
    return Coverage.of(
        snapshot,
        candidate
            .entry
            .with(Flag.STEADY, false)
            .with(file.inode().path(), old.map(ProtectedFile::rows).orElse(List.of())),
        file);
  }
}
