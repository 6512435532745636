package io.coreraid.store.internal.scrub;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.ExtentId;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupScrub;
import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Database;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.GroupQueues;
import io.coreraid.store.internal.catalog.Head;
import io.coreraid.store.internal.catalog.LocalState;
import io.coreraid.store.internal.catalog.Settings;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.health.LossReport;
import io.coreraid.store.internal.journal.JournalCopy;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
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

  private static final int PAGE_GROUPS = 4096;

  private final Engine engine;
  private final boolean dryRun;
  private final Progress progress;
  private final LossReport losses = new LossReport();
  private long damaged;
  private long wrongParity;
  private long bytesRead;
  private long groups;
  private long storedBytes;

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
    Scrub scrub = new Scrub(engine, dryRun, progress);
    return scrub.run(scrub.verifyCatalog(Meter.NONE), maxBytes, Long.MAX_VALUE);
  }

  /**
   * Takes only what has not been scrubbed since a time. The catalog is read at the rate of the
   * blocks.
   */
  public static Result runDue(Engine engine, Instant since, Progress progress) throws IOException {
    Scrub scrub = new Scrub(engine, false, progress);
    long last =
        engine.query(snapshot -> snapshot.localState().mark(LocalState.Mark.CATALOG_SCRUBBED));
    List<Integer> mended =
        last < since.toEpochMilli() ? scrub.verifyCatalog(engine.environment().meter()) : List.of();
    return scrub.run(mended, Long.MAX_VALUE, since.toEpochMilli());
  }

  private Result run(List<Integer> mended, long maxBytes, long sinceMillis) throws IOException {
    List<Long> due = due(sinceMillis);
    boolean whole = maxBytes == Long.MAX_VALUE && sinceMillis == Long.MAX_VALUE;
    progress.expect(
        whole ? engine.query(snapshot -> snapshot.catalog().secondaryIndex().storedBytes()) : 0);
    while (groups < due.size() && storedBytes < maxBytes) {
      engine.query(
          snapshot -> {
            List<Group> batch = new ArrayList<>();
            while (batch.size() < BATCH_GROUPS && groups < due.size() && storedBytes < maxBytes) {
              snapshot
                  .catalog()
                  .findGroup(due.get((int) groups++))
                  .map(GroupEntry::group)
                  .ifPresent(
                      group -> {
                        batch.add(group);
                        storedBytes += group.storedBytes();
                        progress.expect(whole ? 0 : group.storedBytes());
                      });
            }
            scrub(snapshot, batch);
            return true;
          });
      engine.environment().meter().rest();
    }
    return engine.query(
        snapshot -> {
          List<String> unrecoverable = losses.names(snapshot, true);
          return new Result(
              Health.of(damaged + wrongParity > 0, unrecoverable),
              groups,
              due.size() - groups,
              damaged,
              wrongParity,
              mended,
              unrecoverable,
              bytesRead + snapshot.io().bytesRead());
        });
  }

  private List<Long> due(long sinceMillis) throws IOException {
    List<Long> due = new ArrayList<>();
    for (GroupQueues.Place next = GroupQueues.Place.START; ; ) {
      GroupQueues.Place after = next;
      List<GroupQueues.Place> page =
          engine.query(
              snapshot -> snapshot.queues().scrubbedBefore(sinceMillis, after, PAGE_GROUPS));
      page.forEach(place -> due.add(place.group()));
      if (page.size() < PAGE_GROUPS) {
        return due;
      }
      next = page.get(PAGE_GROUPS - 1);
    }
  }

  /**
   * Verifies the index and the keepers' journals, and returns the nodes whose copy was damaged and
   * is mended.
   */
  private List<Integer> verifyCatalog(Meter meter) throws IOException {
    Set<Integer> suspects = new TreeSet<>();
    engine.query(
        snapshot -> {
          snapshot.index().verifyWithDerivedTables(meter);
          Head head = snapshot.index().head();
          snapshot.releaseCatalog();
          for (Map.Entry<Integer, Node> node : snapshot.nodes().keepers().online().entrySet()) {
            if (!new JournalCopy(node.getValue(), snapshot.catalog().settings().store())
                .isComplete(
                    head, entry -> meter.count(entry.key().length + entry.value().length, 0))) {
              suspects.add(node.getKey());
            }
          }
          return true;
        });
    try {
      Set<Integer> mended =
          suspects.isEmpty() || dryRun
              ? suspects
              : engine.inSteps(steps -> steps.mendJournal(suspects));
      updateLocalState(
          database ->
              new LocalState(database)
                  .setMark(
                      LocalState.Mark.CATALOG_SCRUBBED, engine.environment().clock().millis()));
      return List.copyOf(mended);
    } catch (StoreException.Busy | StoreException.Refused e) {
      engine
          .environment()
          .warnings()
          .accept("could not rewrite a damaged journal: " + e.getMessage());
      return List.of();
    }
  }

  private void updateLocalState(Pipeline.Receiver<Database> change) throws IOException {
    if (!dryRun) {
      try (Database database = Database.open(engine.directory().catalog())) {
        change.accept(database);
      }
    }
  }

  /** A read error may pass, so it counts as damage only if it comes again. */
  private void scrub(Snapshot snapshot, List<Group> batch) throws IOException {
    Map<Long, GroupScrub> findings = new LinkedHashMap<>();
    BlockIo first = read(snapshot, batch, findings, progress);
    Set<Block> unread = first.readErrors();
    Set<ExtentId> damage = new HashSet<>(first.damaged());
    if (!unread.isEmpty()) {
      BlockIo second =
          read(
              snapshot,
              batch.stream()
                  .filter(group -> group.blocks().values().stream().anyMatch(unread::contains))
                  .toList(),
              findings,
              Progress.NONE);
      damage.addAll(second.damaged());
      second.readErrors().stream()
          .filter(unread::contains)
          .forEach(block -> block.base().ifPresent(damage::add));
    }
    record(List.copyOf(findings.values()), damage);
  }

  private BlockIo read(
      Snapshot snapshot, List<Group> batch, Map<Long, GroupScrub> findings, Progress shown)
      throws IOException {
    Environment environment = engine.environment();
    Settings settings = snapshot.catalog().settings();
    // Start with no known damage, so that a block that reads correctly again is cleared.
    BlockIo io =
        new BlockIo(
            settings.store(),
            snapshot.nodes().readable(),
            snapshot.nodes().foreign().newReader(),
            environment.kernel(),
            Set.of(),
            environment.meter());
    try (Pipeline<GroupScrub> pipeline =
        new Pipeline<>(
            environment.executor(),
            Pipeline.cpuWindow(settings.shape()),
            found -> {
              findings.put(found.group().id(), found);
              shown.advance(found.group().storedBytes());
            })) {
      for (Group group : batch) {
        pipeline.submit(() -> snapshot.nodes().offload().scrub(io, group, environment.executor()));
      }
      pipeline.finish();
    }
    bytesRead += io.bytesRead();
    return io;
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
    List<Long> ids = findings.stream().map(found -> found.group().id()).toList();
    updateLocalState(
        database -> {
          new LocalState(database)
              .recordFindings(
                  damage, sound.stream().filter(block -> !damage.contains(block)).toList());
          new GroupQueues(database).recordScrub(ids, engine.environment().clock().instant());
        });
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
