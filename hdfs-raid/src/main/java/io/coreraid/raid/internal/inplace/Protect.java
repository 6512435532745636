package io.coreraid.raid.internal.inplace;

import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.dfs.Inode;
import io.coreraid.hdfs.internal.dfs.SourceFile;
import io.coreraid.hdfs.internal.foreign.SourceEntries;
import io.coreraid.hdfs.internal.foreign.SourceEntry;
import io.coreraid.raid.internal.policy.Codec;
import io.coreraid.raid.internal.policy.Goal;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.RowId;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.env.Progress;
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

  /** What is wanted for a file, if anything. */
  interface Wish {
    /** Empty if a policy keeps others away from it. */
    Optional<Goal> of(Inode file, long ageMillis);
  }

  /** A file, and the entry that it is to have apart from its rows. */
  private record Candidate(Inode file, SourceEntry entry) {}

  private final RaidSite site;
  private final Ledger ledger;
  private final boolean asked;
  private final boolean dryRun;
  private final List<Codec> codecs;
  private final Predicate<String> isParity;
  private final List<String> snapshottable;
  private final Follower follower;
  private final Deque<Candidate> queue = new ArrayDeque<>();
  private final Set<Long> seen = new HashSet<>();
  private final Set<Long> unsettled = new TreeSet<>();
  private boolean mayLeak;

  /** A command has {@code asked} for these files by name, and waits for HDFS; a policy has not. */
  Protect(RaidSite site, List<Codec> codecs, Ledger ledger, boolean asked, boolean dryRun)
      throws IOException {
    this.site = site;
    this.codecs = codecs;
    this.ledger = ledger;
    this.asked = asked;
    this.dryRun = dryRun;
    isParity = site.parityPaths(codecs);
    snapshottable = site.names().snapshottable();
    follower = new Follower(site, ledger);
    mayLeak = (site.names().store().mode() & 1) != 0;
  }

  /**
   * Protects the files under some URIs, and returns when they have their new replication and
   * places.
   */
  public static Ledger.Result run(
      Engine engine, List<String> uris, Goal goal, boolean why, boolean dryRun, Progress progress)
      throws IOException {
    RaidSite site = RaidSite.of(engine, progress);
    Ledger ledger = new Ledger(why);
    Protect protect = new Protect(site, site.codecs(), ledger, true, dryRun);
    protect.requireNodesFor(goal);
    for (Inode root : site.require(uris)) {
      protect.walk(root, path -> false, (file, age) -> Optional.of(goal));
    }
    protect.finish(true);
    return ledger.result();
  }

  void requireNodesFor(Goal goal) throws IOException {
    Shape shape = goal.shape();
    int nodes = site.engine().look(view -> view.nodes().members().size());
    if (shape != null && nodes < shape.n()) {
      throw new StoreException.Invalid(
          shape + " needs " + shape.n() + " DataNodes, but the store has " + nodes);
    }
  }

  /** Takes the files under a path, but for the paths below it that are someone else's. */
  void walk(Inode root, Predicate<String> taken, Wish wish) throws IOException {
    if (isParity.test(root.path())) {
      ledger.leftAlone(root, Reason.PARITY);
      return;
    }
    site.forEachPage(
        root,
        inode ->
            isParity.test(inode.path()) || (inode.id() != root.id() && taken.test(inode.path())),
        page -> {
          site.engine()
              .look(
                  view -> {
                    for (Inode file : page) {
                      long age =
                          view.environment().clock().instant().toEpochMilli()
                              - file.modifiedMillis();
                      consider(view.catalog(), file, age, wish.of(file, age))
                          .ifPresent(reason -> ledger.leftAlone(file, reason));
                    }
                    return true;
                  });
          // What is left over may fill a group with the files that are still to come.
          while (queue.size() > RaidSite.PAGE_FILES) {
            step();
          }
        });
  }

  void finish(boolean await) throws IOException {
    while (!queue.isEmpty()) {
      step();
    }
    if (await && !dryRun) {
      follower.settle(unsettled);
    }
  }

  private Optional<Reason> consider(Catalog catalog, Inode file, long age, Optional<Goal> wish)
      throws IOException {
    Optional<SourceEntry> known = new SourceEntries(catalog).find(file.id());
    if (wish.isEmpty() || (known.isPresent() && known.get().leaving() && !asked)) {
      return Optional.of(wish.isEmpty() ? Reason.EXCLUDED : Reason.LEAVING);
    }
    Goal goal = wish.get();
    boolean young = goal.minAgeMillis() > 0 && age < goal.minAgeMillis();
    Shape shape =
        Objects.requireNonNullElse(
            goal.shape(), known.map(SourceEntry::shape).orElse(catalog.settings().shape()));
    Optional<Reason> plain =
        Reason.of(file, shape, known.map(SourceEntry::original).orElse(file.replication()));
    if (known.isPresent()) {
      SourceEntry old = known.get();
      // A file that has changed keeps the protection that it has earned.
      enqueue(
          catalog,
          file,
          plain.isPresent() || young
              ? old
              : entry(
                  file,
                  goal.shape() == null ? old.codec() : goal.codec(),
                  shape,
                  old.original(),
                  goal),
          old);
      return Optional.empty();
    }
    if (plain.isPresent() && plain.get() != Reason.TOO_SMALL) {
      return plain;
    }
    return considerNew(catalog, file, goal, shape, young ? Optional.of(Reason.TOO_YOUNG) : plain);
  }

  private Optional<Reason> considerNew(
      Catalog catalog, Inode file, Goal goal, Shape shape, Optional<Reason> sofar)
      throws IOException {
    if (snapshottable.stream().anyMatch(directory -> Inode.isWithin(file.path(), directory))) {
      return Optional.of(Reason.SNAPSHOTTABLE);
    }
    // An open file is listed as shorter than it is, which only matters to someone who asks why.
    Optional<SourceFile> found =
        sofar.isEmpty() || ledger.isNaming()
            ? site.names().find(file.id(), file.path())
            : Optional.empty();
    Optional<Reason> reason =
        found
            .filter(SourceFile::open)
            .map(open -> Reason.OPEN)
            .or(() -> sofar)
            .or(() -> found.flatMap(Reason::of));
    if (reason.isPresent() || found.isEmpty()) {
      return reason;
    }
    // HDFS-RAID has lowered this one already, and does not say from what.
    boolean lowered = !OldParity.findAll(site.names(), codecs, found.get()).isEmpty();
    int usual = Math.max(file.replication(), site.names().defaultReplication());
    if ((lowered ? usual : file.replication()) < goal.minReplication()) {
      return Optional.of(Reason.LOW_REPLICATION);
    }
    // A single replica may be its work too, and is nothing to go back to.
    int original = lowered || file.replication() == 1 ? usual : file.replication();
    warnOfLeak(file);
    enqueue(catalog, file, entry(file, goal.codec(), shape, original, goal), null);
    return Optional.empty();
  }

  private static SourceEntry entry(Inode file, String codec, Shape shape, int original, Goal goal) {
    return new SourceEntry(
        file.id(),
        file.path(),
        codec,
        shape,
        original,
        goal.replication() == Goal.KEEP ? original : goal.replication(),
        false,
        List.of());
  }

  private void enqueue(Catalog catalog, Inode file, SourceEntry wanted, @Nullable SourceEntry old)
      throws IOException {
    if (asked && !seen.add(file.id())) {
      return;
    }
    long covered = 0;
    for (RowId place : old == null ? List.<RowId>of() : old.rows()) {
      covered += catalog.group(place.group()).rows().get(place.row()).liveBytes();
    }
    if (old != null
        && wanted.with(old.path(), old.rows()).equals(old)
        && covered >= file.length()) {
      ledger.unchanged();
      if (asked) {
        unsettled.add(file.id());
      }
    } else if (dryRun) {
      ledger.done(file);
    } else {
      queue.add(new Candidate(file, wanted));
    }
  }

  private void warnOfLeak(Inode file) throws IOException {
    if (mayLeak && (file.mode() & 4) == 0) {
      mayLeak = false;
      site.warn(
          "not everyone may read "
              + file.path()
              + ", but everyone may read its parity, which gives its bytes away; run 'hdfs dfs"
              + " -chmod o-rwx "
              + site.names().store().path()
              + "'");
    }
  }

  /** Files share a commit so as to fill groups at one go. If it fails, each gets one of its own. */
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
        || !new Ledger(false).attempt("", () -> unfinished.addAll(encode(batch, maxRows)))) {
      for (Candidate candidate : batch) {
        ledger.attempt(
            candidate.file.path(), () -> unfinished.addAll(encode(List.of(candidate), maxRows)));
      }
    }
    Collections.reverse(unfinished);
    unfinished.forEach(queue::addFirst);
    batch.removeAll(unfinished);
    batch.removeIf(candidate -> ledger.hasFailed(candidate.file.path()));
    batch.forEach(candidate -> ledger.done(candidate.file));
    Set<Long> waiting =
        follower.follow(batch.stream().map(candidate -> candidate.file.id()).toList()).keySet();
    unsettled.addAll(waiting);
  }

  /** Returns those that have more to encode. */
  private List<Candidate> encode(List<Candidate> batch, int maxRows) throws IOException {
    return site.change(
        transaction -> {
          SourceEntries entries = new SourceEntries(transaction.catalog());
          batch.forEach(candidate -> entries.claim(candidate.file.id()));
          List<Candidate> unfinished = new ArrayList<>();
          int left = maxRows;
          try (RowWriter writer = new RowWriter(transaction, site.progress())) {
            for (Candidate candidate : batch) {
              if (left <= 0) {
                unfinished.add(candidate);
                continue;
              }
              Coverage coverage = coverage(transaction.catalog(), candidate);
              left -= writer.catchUp(coverage, left);
              if (!coverage.file().open()
                  && (long) entries.find(candidate.file.id()).orElseThrow().rows().size()
                          * candidate.entry.shape().k()
                      < coverage.file().pieces().size()) {
                unfinished.add(candidate);
              }
            }
            writer.commit();
          }
          return unfinished;
        });
  }

  private Coverage coverage(Catalog catalog, Candidate candidate) throws IOException {
    Optional<SourceEntry> old = new SourceEntries(catalog).find(candidate.file.id());
    SourceFile file =
        site.names()
            .find(candidate.file.id(), candidate.file.path())
            .orElseThrow(() -> new IOException("it was deleted meanwhile"));
    Optional<Reason> reason =
        old.isEmpty() || Reason.hasOddBlocks(file)
            ? Reason.of(file)
            : old.filter(entry -> entry.leaving() && !asked).map(entry -> Reason.LEAVING);
    if (reason.isPresent()) {
      throw new IOException("it has changed meanwhile: " + reason.get().text());
    }
    return Coverage.of(
        catalog,
        candidate.entry.with(file.inode().path(), old.map(SourceEntry::rows).orElse(List.of())),
        file);
  }
}
