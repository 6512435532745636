package io.coreraid.store.internal.layout;

import io.coreraid.blocks.internal.extent.ForeignId;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.Row;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.update.internal.Content;
import io.coreraid.update.internal.Folding;
import io.coreraid.update.internal.GroupChange;
import io.coreraid.update.internal.Strategy;
import io.coreraid.update.internal.UpdatePlanner;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.IntStream;

/**
 * Collects a transaction's edits to rows, and runs them through the update manager so that each
 * group's parity changes once. Content must stay readable until the next {@link #flush}.
 */
public final class GroupEditor {
  private static final int MAX_WAITING_GROUPS = 64;

  private final Transaction transaction;
  private final Catalog catalog;
  private final Strategy strategy;
  private final PlanRunner runner;
  private final SortedMap<Long, GroupChange> changes = new TreeMap<>();

  /** For each group, the bytes of each row that have been released. */
  private final SortedMap<Long, long[]> released = new TreeMap<>();

  /** For each group, the bytes that each change has queued for writing. */
  private final Map<Long, Map<UpdateCosts, Long>> writers = new HashMap<>();

  /** For each group, the bytes that each change has released. */
  private final Map<Long, Map<UpdateCosts, Long>> releasers = new HashMap<>();

  /** For each node, about what the new groups that wait for a flush will take. */
  private final Map<Integer, Long> plannedBytes = new HashMap<>();

  private final UpdateCosts untracked = new UpdateCosts();
  private final List<UpdateCosts> allCosts = new ArrayList<>(List.of(untracked));
  private UpdateCosts costs = untracked;

  public GroupEditor(Transaction transaction, Strategy strategy) {
    this(transaction, strategy, Folding.USUAL);
  }

  public GroupEditor(Transaction transaction, Strategy strategy, Folding folding) {
    transaction.io().trustRecentExtents();
    runner = new PlanRunner(transaction, folding);
    this.transaction = transaction;
    this.catalog = transaction.catalog();
    this.strategy = strategy;
  }

  public Strategy strategy() {
    return strategy;
  }

  /** Returns running totals for the costs of the writes and releases that follow. */
  public UpdateCosts trackCosts() {
    costs = new UpdateCosts(strategy);
    allCosts.add(costs);
    return costs;
  }

  /** Charges the writes and releases that follow to no tracked change. */
  public void stopTrackingCosts() {
    costs = untracked;
  }

  /** Gives each tracked change its share of the transaction's block I/O so far. */
  public void divideIo() {
    UpdateCosts.divideIo(allCosts, transaction.io().bytesRead(), transaction.io().bytesWritten());
  }

  /** Flushes if a queued write overlaps these spans, so that they can be read or written again. */
  public void flushIfWriting(List<Span> spans) throws IOException {
    for (Span span : spans) {
      GroupChange change = changes.get(span.group());
      if (change != null) {
        for (Span.Piece piece : span.pieces(catalog.group(span.group()))) {
          if (change.overlaps(piece.cell(), piece.range())) {
            flush();
            return;
          }
        }
      }
    }
  }

  /**
   * Queues a write of content to the place in its row that the span names. The content must have
   * the span's length.
   */
  public void write(Span span, Content content) throws IOException {
    GroupChange change = changeOf(span.group(), span.length());
    GroupEntry entry = catalog.group(span.group());
    for (Span.Piece piece : span.pieces(entry)) {
      change.write(
          piece.cell(),
          piece.range().start(),
          content.slice(piece.offset() - span.offset(), piece.range().length()));
    }
  }

  /**
   * Adds a foreign block's bytes, from {@code offset} on, to its group. Only parity is written; the
   * bytes stay in their owner's file.
   */
  public void addForeignBlock(long group, Cell cell, ForeignId foreign, int offset, Content content)
      throws IOException {
    GroupChange change = changeOf(group, content.size());
    change.write(cell, offset, content);
    change.leaveInPlace(cell, foreign);
    GroupEntry entry = catalog.group(group);
    Row row = entry.rows().get(cell.row()).plus(content.size(), content.size());
    catalog.putGroup(
        entry.withRow(
            cell.row(),
            new Row(
                Math.max(row.blockBytes(), offset + (int) content.size()),
                row.usedBytes(),
                row.liveBytes())));
  }

  private GroupChange changeOf(long group, long bytes) throws IOException {
    if (changes.size() >= MAX_WAITING_GROUPS && !changes.containsKey(group)) {
      flush();
    }
    catalog.claimGroup(group);
    GroupEntry entry = catalog.group(group);
    note(writers, group, bytes);
    return changes.computeIfAbsent(group, id -> new GroupChange(entry.group()));
  }

  private void note(Map<Long, Map<UpdateCosts, Long>> weights, long group, long bytes) {
    weights.computeIfAbsent(group, id -> new LinkedHashMap<>()).merge(costs, bytes, Long::sum);
  }

  /** Notes that no object refers to these spans any more. */
  public void release(List<Span> spans) throws IOException {
    for (Span span : spans) {
      catalog.claimGroup(span.group());
      int rows = catalog.group(span.group()).rows().size();
      released.computeIfAbsent(span.group(), id -> new long[rows])[span.row()] += span.length();
      note(releasers, span.group(), span.length());
    }
  }

  /** Whether the group will still have live bytes once the pending releases are applied. */
  boolean staysAlive(GroupEntry entry) {
    return entry.liveBytes() > Arrays.stream(released.getOrDefault(entry.id(), new long[0])).sum();
  }

  Map<Integer, Long> plannedBytes() {
    return plannedBytes;
  }

  /** Writes the edits so far, several groups at a time. */
  public void flush() throws IOException {
    List<PlanRunner.Job> jobs = new ArrayList<>();
    for (GroupChange change : changes.values()) {
      jobs.add(plan(change, strategy, writers));
    }
    changes.clear();
    writers.clear();
    plannedBytes.clear();
    runner.run(jobs);
  }

  /** Flushes, takes dead rows out of their groups, and commits. */
  public void commit() throws IOException {
    flushAndClearDeadRows();
    transaction.commit();
  }

  /** Flushes the edits and takes dead rows out of their groups, without committing. */
  public void flushAndClearDeadRows() throws IOException {
    Map<Long, Map<UpdateCosts, Long>> weights = new HashMap<>(releasers);
    for (long id : applyReleases()) {
      clearDeadRows(id, weights);
    }
  }

  /**
   * Flushes, applies the pending releases, and drops the groups that have no live bytes left.
   * Returns the ids of the other groups in which bytes were released.
   */
  public List<Long> applyReleases() throws IOException {
    flush();
    List<Long> alive = new ArrayList<>();
    for (Map.Entry<Long, long[]> group : released.entrySet()) {
      GroupEntry entry = catalog.group(group.getKey());
      for (int row = 0; row < entry.rows().size(); row++) {
        entry = entry.withRow(row, entry.rows().get(row).plus(0, -group.getValue()[row]));
      }
      if (entry.liveBytes() > 0) {
        alive.add(entry.id());
      }
      catalog.putGroup(entry.liveBytes() > 0 ? entry : withDeadRowsFreed(entry));
    }
    released.clear();
    releasers.clear();
    return alive;
  }

  /**
   * Takes a group's dead rows out of its XOR row. If damage or a full disk prevents that, it warns,
   * and the rows stay intact until {@code compact}.
   */
  private void clearDeadRows(long id, Map<Long, Map<UpdateCosts, Long>> weights)
      throws IOException {
    GroupEntry entry = catalog.group(id);
    GroupChange change = new GroupChange(entry.group());
    IntStream.range(0, entry.rows().size())
        .filter(row -> entry.rows().get(row).isDead())
        .forEach(change::clear);
    if (entry.rows().stream().anyMatch(Row::isDead)) {
      try {
        runner.run(List.of(plan(change, Strategy.AUTO, weights)));
        catalog.putGroup(withDeadRowsFreed(catalog.group(id)));
      } catch (StoreException.DataLoss | StoreException.Refused | StoreException.DiskFailure e) {
        if (transaction.io().locate(entry.group()).stale().stream()
            .anyMatch(cell -> !entry.rows().get(cell.row()).isDead())) {
          // Another row's file has changed too, and the columns are rebuilt when that is noticed.
          return;
        }
        transaction
            .snapshot()
            .environment()
            .warnings()
            .accept(
                entry.hasForeignData()
                    ? "the columns of group " + id + " are not rebuilt yet: " + e.getMessage()
                    : "space in group "
                        + id
                        + " is not freed until 'coreraid compact': "
                        + e.getMessage());
      }
    }
  }

  private static GroupEntry withDeadRowsFreed(GroupEntry entry) {
    return new GroupEntry(
        entry.group(),
        entry.ring(),
        entry.rows().stream().map(row -> row.isDead() ? Row.FREE : row).toList(),
        entry.hasForeignData());
  }

  private PlanRunner.Job plan(
      GroupChange change, Strategy how, Map<Long, Map<UpdateCosts, Long>> weights)
      throws IOException {
    Group before = change.before();
    GroupEntry entry = catalog.group(before.id());
    Set<Cell> lost = transaction.io().presumedLost(before);
    UpdatePlanner planner = new UpdatePlanner(change, lost);
    UpdatePlanner.Planned planned = planner.plan(how);
    Redundancy.require(
        entry, change.newLengths(), planned.plan(), lost, transaction.writableNodes());
    UpdateCosts.charge(
        weights.getOrDefault(before.id(), Map.of()),
        how,
        planned,
        other ->
            (other == how || how != strategy ? planned : planner.plan(other))
                .plan()
                .bytesRead(before::length));
    return new PlanRunner.Job(
        entry,
        change,
        planned,
        how != Strategy.REENCODE && how != Strategy.LOG && planned.bytesAfresh() == 0);
  }
}
