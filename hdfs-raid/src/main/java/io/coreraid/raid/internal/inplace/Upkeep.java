package io.coreraid.raid.internal.inplace;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.hdfs.internal.dfs.Inode;
import io.coreraid.hdfs.internal.foreign.SourceEntries;
import io.coreraid.hdfs.internal.foreign.SourceEntry;
import io.coreraid.store.internal.catalog.RowId;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.repair.Repair;
import java.io.IOException;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Predicate;
import java.util.stream.Stream;

/** The rounds that keep protected files whole. */
public final class Upkeep {
  private Upkeep() {}

  /**
   * Catches up with every protected file, and repairs from old parity what the NameNode knows to be
   * lost. It does not wait for HDFS, which the next round takes up.
   */
  public static Ledger.Result round(Engine engine, Progress progress) throws IOException {
    RaidSite site = RaidSite.of(engine, progress);
    Ledger ledger = new Ledger(false);
    followAll(site, ledger);
    ledger.attempt(
        "HDFS-RAID's parity", () -> Migration.repair(site, site.names().corruptFiles("/"), ledger));
    return ledger.result();
  }

  /** A whole repair. Stale rows go first, so that columns are of use again. */
  public static Repair.Result repair(Engine engine, Progress progress) throws IOException {
    RaidSite site = RaidSite.of(engine, progress);
    Ledger ledger = new Ledger(false);
    followAll(site, new Ledger(false));
    Repair.Result own = engine.inSteps(steps -> Repair.run(steps, progress));
    int[] old = {0};
    ledger.attempt(
        "HDFS-RAID's parity",
        () -> old[0] = Migration.repair(site, site.names().corruptFiles("/"), ledger));
    new Follower(site, ledger).settle(followAll(site, ledger));
    ledger.result().failed().forEach(note -> site.warn(note.path() + ": " + note.reason()));
    Fsck.Result left = Fsck.ofOldParity(site);
    List<String> unrecoverable =
        Stream.concat(own.unrecoverable().stream(), left.unrecoverable().stream())
            .distinct()
            .toList();
    long lost = own.lostBlocks() + left.lostBlocks();
    return new Repair.Result(
        Health.of(lost > 0, unrecoverable),
        own.byXor(),
        own.byReedSolomon() + old[0],
        lost,
        unrecoverable,
        own.offlineNodes());
  }

  /** Restores the lost blocks of the files under some URIs. */
  public static Ledger.Result restore(Engine engine, List<String> uris, Progress progress)
      throws IOException {
    RaidSite site = RaidSite.of(engine, progress);
    Ledger ledger = new Ledger(false);
    Predicate<String> isParity = site.parityPaths(site.codecs());
    for (Inode root : site.require(uris)) {
      site.forEachPage(
          root,
          inode -> isParity.test(inode.path()),
          page -> {
            for (Inode file : page) {
              restore(site, file, ledger);
            }
          });
    }
    return ledger.result();
  }

  private static void restore(RaidSite site, Inode file, Ledger ledger) throws IOException {
    Pipeline.Task<Boolean> isDamaged =
        () ->
            site.names()
                .find(file.id(), file.path())
                .filter(
                    found ->
                        found.inode().kind() != Inode.Kind.ERASURE_CODED && found.lacksABlock())
                .isPresent();
    if (!isDamaged.run()) {
      ledger.unchanged();
      return;
    }
    site.engine()
        .look(
            view -> {
              for (RowId place :
                  new SourceEntries(view.catalog())
                      .find(file.id())
                      .map(SourceEntry::rows)
                      .orElse(List.of())) {
                site.restore(
                    view,
                    view.catalog().group(place.group()).group(),
                    cell -> cell.row() == place.row());
              }
              return true;
            });
    Migration.repair(site, List.of(file.path()), ledger);
    if (isDamaged.run()) {
      ledger.failed(file.path(), "it still lacks a block; see 'coreraid fsck'");
    } else {
      ledger.done(file);
    }
  }

  /** Returns the files that wait for HDFS. */
  private static Set<Long> followAll(RaidSite site, Ledger ledger) throws IOException {
    Set<Long> waiting = new TreeSet<>();
    Follower follower = new Follower(site, ledger);
    site.forEachProtected(page -> waiting.addAll(follower.follow(page).keySet()));
    return waiting;
  }
}
