package io.coreraid.store.internal.scrub;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.ExtentId;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupScrub;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Database;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.LocalState;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.health.LossReport;
import io.coreraid.store.internal.journal.JournalCopy;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;

/**
 * Reads groups, the least recently scrubbed first, and records the damage. It saves its progress as
 * it goes, so the next run continues a run that was stopped or limited. Writers are not kept
 * waiting.
 */
public final class Scrub {
  /**
   * What was found.
   *
   * @param damagedBlocks blocks that are absent or fail their checksums
   * @param wrongParity blocks that pass their checksums but not their equations
   * @param journalsRewritten nodes whose copy of the journal was damaged, and is now mended
   */
  public record Result(
      Health health,
      long groupsScrubbed,
      long groupsLeft,
      long damagedBlocks,
      long wrongParity,
      List<Integer> journalsRewritten,
      List<String> unrecoverable,
      long bytesRead) {}

  private static final int BATCH_GROUPS = 16;

  private record Due(long group, long lastMillis, long bytes) {}

  private final Engine engine;
  private final boolean dryRun;
  private final Progress progress;
  private final LossReport losses = new LossReport();
  private long damaged;
  private long wrongParity;
  private long bytesRead;

  private Scrub(Engine engine, boolean dryRun, Progress progress) {
    this.dryRun = dryRun;
    this.engine = engine;
    this.progress = progress;
  }

  /**
   * Scrubs groups until their stored bytes reach {@code maxBytes}, always finishing the last group.
   * A dry run records and mends nothing.
   */
  public static Result run(Engine engine, long maxBytes, boolean dryRun, Progress progress)
      throws IOException {
    return new Scrub(engine, dryRun, progress).run(maxBytes, Long.MAX_VALUE);
  }

  /** Takes only the groups that have not been scrubbed since a time. */
  public static Result runDue(Engine engine, Instant since, Progress progress) throws IOException {
    return new Scrub(engine, false, progress).run(Long.MAX_VALUE, since.toEpochMilli());
  }

  private Result run(long maxBytes, long sinceMillis) throws IOException {
    List<Due> due = new ArrayList<>();
    List<Integer> journals = new ArrayList<>();
    Map<Long, Long> times;
    try (Snapshot snapshot = engine.openSnapshot()) {
      snapshot.index().verifyWithDerivedTables();
      times = snapshot.localState().scrubTimes();
      snapshot
          .catalog()
          .forEachGroup(
              entry ->
                  due.add(
                      new Due(
                          entry.id(),
                          times.getOrDefault(entry.id(), Long.MIN_VALUE),
                          entry.group().storedBytes())));
      journals.addAll(incompleteJournals(snapshot));
    }
    due.forEach(group -> times.remove(group.group));
    updateLocalState(state -> state.forgetScrubs(times.keySet()));
    List<Integer> mended = journals.isEmpty() || dryRun ? journals : mendJournals();
    due.sort(Comparator.comparingLong(Due::lastMillis));
    int count = 0;
    for (long bytes = 0;
        count < due.size() && bytes < maxBytes && due.get(count).lastMillis < sinceMillis;
        count++) {
      bytes += due.get(count).bytes;
      progress.expect(due.get(count).bytes);
    }
    for (int from = 0; from < count; from += BATCH_GROUPS) {
      scrub(due.subList(from, Math.min(count, from + BATCH_GROUPS)));
      engine.environment().meter().rest();
    }
    try (Snapshot snapshot = engine.openSnapshot()) {
      List<String> unrecoverable = losses.names(snapshot, true);
      return new Result(
          Health.of(damaged + wrongParity > 0, unrecoverable),
          count,
          due.size() - count,
          damaged,
          wrongParity,
          mended,
          unrecoverable,
          bytesRead + snapshot.io().bytesRead());
    }
  }

  private static Set<Integer> incompleteJournals(Snapshot snapshot) throws IOException {
    Set<Integer> incomplete = new TreeSet<>();
    for (Map.Entry<Integer, Node> node : snapshot.nodes().keepers().online().entrySet()) {
      if (!new JournalCopy(node.getValue(), snapshot.catalog().settings().store())
          .isComplete(snapshot.index().head())) {
        incomplete.add(node.getKey());
      }
    }
    return incomplete;
  }

  /**
   * Rewrites the incomplete copies of the journal, and returns their nodes. It checks the copies
   * again under the writer's lock, because a copy looks incomplete while a writer is pruning it.
   */
  private List<Integer> mendJournals() throws IOException {
    try {
      return engine.changeAlone(
          transaction -> {
            Set<Integer> incomplete = incompleteJournals(transaction.snapshot());
            if (!incomplete.isEmpty()) {
              transaction.rewriteJournal();
            }
            return incomplete.stream()
                .filter(id -> id < 0 || transaction.writableNodes().contains(id))
                .toList();
          });
    } catch (StoreException.Busy | StoreException.Refused e) {
      engine
          .environment()
          .warnings()
          .accept("could not rewrite a damaged journal: " + e.getMessage());
      return List.of();
    }
  }

  private void updateLocalState(Pipeline.Receiver<LocalState> change) throws IOException {
    if (!dryRun) {
      try (Database database = Database.open(engine.directory().catalog())) {
        change.accept(new LocalState(database));
      }
    }
  }

  private void scrub(List<Due> batch) throws IOException {
    List<GroupScrub> findings = new ArrayList<>();
    try (Snapshot snapshot = engine.openSnapshot()) {
      // Start with no known damage, so that a block that reads correctly again is cleared.
      BlockIo io =
          new BlockIo(
              snapshot.catalog().settings().store(),
              snapshot.nodes().readable(),
              snapshot.nodes().foreign().newReader(),
              engine.environment().kernel(),
              Set.of(),
              engine.environment().meter());
      try (Pipeline<GroupScrub> pipeline =
          new Pipeline<>(
              engine.environment().executor(),
              Pipeline.cpuWindow(snapshot.catalog().settings().shape()),
              found -> {
                findings.add(found);
                progress.advance(found.group().storedBytes());
              })) {
        for (Due due : batch) {
          Optional<GroupEntry> entry = snapshot.catalog().findGroup(due.group);
          if (entry.isPresent()) {
            pipeline.submit(
                () ->
                    snapshot
                        .nodes()
                        .offload()
                        .scrub(io, entry.get().group(), engine.environment().executor()));
          } else {
            progress.advance(due.bytes);
          }
        }
        pipeline.finish();
      }
      bytesRead += io.bytesRead();
      record(findings, io.damaged());
    }
  }

  private void record(List<GroupScrub> findings, Set<ExtentId> damage) throws IOException {
    List<ExtentId> sound = new ArrayList<>();
    for (GroupScrub found : findings) {
      damaged += found.damaged().size();
      wrongParity += found.wrongParity().size();
      losses.addUndetermined(found.group(), found.damaged());
      found
          .group()
          .blocks()
          .forEach(
              (cell, block) -> {
                if (!found.damaged().contains(cell)) {
                  block.base().ifPresent(sound::add);
                }
              });
      if (!found.wrongParity().isEmpty() && !dryRun) {
        engine.change(transaction -> markParityOwed(transaction, found));
      }
    }
    List<Long> groups = findings.stream().map(found -> found.group().id()).toList();
    updateLocalState(state -> state.addDamage(damage));
    updateLocalState(
        state -> state.addScrub(groups, engine.environment().clock().instant(), sound));
  }

  /**
   * Marks each wrong parity block as owed, with the correct checksum, so that repair rebuilds it.
   * Returns false, and changes nothing, if the group has changed since it was read.
   */
  private boolean markParityOwed(Transaction transaction, GroupScrub found) throws IOException {
    Group group = found.group();
    Optional<GroupEntry> entry =
        transaction.catalog().findGroup(group.id()).filter(now -> now.group().equals(group));
    if (entry.isEmpty()) {
      engine
          .environment()
          .warnings()
          .accept(
              "group "
                  + group.id()
                  + " has wrong parity and changed during the scrub; scrub again");
      return false;
    }
    Map<Cell, Block> owed = new HashMap<>();
    found
        .wrongParity()
        .forEach(
            (cell, checksum) ->
                owed.put(cell, Block.owed(group.block(cell).node(), group.length(cell), checksum)));
    transaction.catalog().putGroup(entry.get().withGroup(group.with(owed)));
    transaction.commit();
    return true;
  }
}
