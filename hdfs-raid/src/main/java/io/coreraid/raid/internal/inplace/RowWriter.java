package io.coreraid.raid.internal.inplace;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.group.ForeignBlocks;
import io.coreraid.blocks.internal.group.ForeignChecksums;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupScrub;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.dfs.HdfsFile;
import io.coreraid.hdfs.internal.foreign.ProtectedFile;
import io.coreraid.hdfs.internal.foreign.ProtectedFile.Flag;
import io.coreraid.hdfs.internal.foreign.ProtectedFiles;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.RowId;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.layout.GroupEditor;
import io.coreraid.store.internal.layout.RowAllocator;
import io.coreraid.store.internal.nodes.NodeSet;
import io.coreraid.store.internal.objects.ProgressContent;
import io.coreraid.update.internal.Strategy;
import java.io.Closeable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;

/**
 * Brings files' rows in line with their blocks, in one commit. No parity is committed until it has
 * been read back, and checked against a second reading of the files.
 */
final class RowWriter implements Closeable {
  private final Transaction transaction;
  private final Catalog catalog;
  private final ProtectedFiles entries;
  private final GroupEditor editor;
  private final RowAllocator allocator;
  private final Map<Long, Set<Integer>> written = new TreeMap<>();
  private final List<ForeignBlocks.Input> inputs = new ArrayList<>();
  private final Progress progress;

  RowWriter(Transaction transaction, Progress progress) {
    this.transaction = transaction;
    this.progress = progress;
    catalog = transaction.catalog();
    entries = new ProtectedFiles(catalog);
    editor = new GroupEditor(transaction, Strategy.AUTO);
    allocator = new RowAllocator(transaction, editor);
    transaction.extents().bypassLogs();
  }

  /**
   * Keeps the rows that are unchanged, extends the last if the file only grew, and encodes the rest
   * anew. The caller has claimed the entry.
   *
   * @param maxRows the most rows to begin, except that blocks which parity already covered are
   *     always encoded again
   * @return the number of rows begun
   */
  int catchUp(Coverage coverage, int maxRows) throws IOException {
    ProtectedFile entry = coverage.entry();
    int k = entry.shape().k();
    String tier = tierFor(coverage);
    List<Block> recorded = coverage.recorded();
    List<RowId> rows = new ArrayList<>(entry.rows());
    int next = coverage.unchanged();
    if (next == recorded.size() - 1
        && !coverage.reshaped()
        && extend(coverage, rows.get(rows.size() - 1), next)) {
      next++;
    }
    List<HdfsFile.FileBlock> pieces = coverage.file().blocks();
    int end = coverage.file().open() ? Math.min(next, pieces.size()) : pieces.size();
    int covered = Math.min(next, end);
    if (next < recorded.size() || coverage.reshaped()) {
      List<RowId> stale = rows.subList(coverage.reshaped() ? 0 : next / k, rows.size());
      release(stale);
      stale.clear();
      next = rows.size() * k;
    }
    int begun = 0;
    for (; next < end && (next % k > 0 || next < covered || begun < maxRows); next++) {
      if (next % k == 0) {
        rows.add(
            allocator.reserve(
                entry.shape(),
                tier,
                pieces.subList(next, Math.min(end, next + k)).stream()
                    .mapToInt(RowWriter::lengthOf)
                    .max()
                    .orElseThrow()));
        begun++;
      }
      add(rows.get(rows.size() - 1), next % k, pieces.get(next), 0);
    }
    // Rows that are all new have yet to be spread, as those of a new file have.
    entries.put(
        entry
            .with(coverage.path(), rows)
            .with(Flag.UNFINISHED, true)
            .with(Flag.NEW, entry.is(Flag.NEW) || coverage.reshaped()));
    return begun;
  }

  /**
   * The tier of the file's storage policy, or else that of its rows so far, if the policy has
   * changed to a tier that is too narrow.
   */
  private String tierFor(Coverage coverage) throws IOException {
    NodeSet nodes = transaction.snapshot().nodes();
    String tier = coverage.file().inode().tier().name();
    List<Long> groups = coverage.entry().groups();
    return groups.isEmpty() || nodes.inTier(tier).size() >= coverage.entry().shape().n()
        ? tier
        : nodes.tierOf(catalog.group(groups.get(0)));
  }

  /** Forgets a file, and takes its rows out of their columns. */
  void drop(ProtectedFile entry) throws IOException {
    entries.remove(entry);
    release(entry.rows());
  }

  /** Makes the commit try again to remove a group's dead rows, which belong to no file. */
  void tidy(long group) throws IOException {
    editor.release(List.of(new Span(0, 0, group, 0, 0)));
  }

  void commit() throws IOException {
    editor.flushAndClearDeadRows();
    transaction.extents().makeDurable();
    transaction.io().foreignBlocks().refresh();
    for (Map.Entry<Long, Set<Integer>> group : written.entrySet()) {
      verify(catalog.group(group.getKey()).group(), group.getValue());
    }
    transaction.commit();
  }

  /**
   * Updates the record of the file's last covered block if the block has only been appended to, and
   * returns whether it did. An append and a truncate both change the generation stamp, so only the
   * old checksum can show that the old bytes are still there.
   */
  private boolean extend(Coverage coverage, RowId rowId, int index) throws IOException {
    Block old = coverage.recorded().get(index);
    HdfsFile.FileBlock now =
        index < coverage.file().blocks().size() ? coverage.file().blocks().get(index) : null;
    if (now == null
        || now.foreign().blockId() != requireNonNull(old.foreign()).blockId()
        || now.length() < old.length()
        || ForeignChecksums.checksum(transaction.io(), now.foreign(), old.length())
            != old.checksum()) {
      return false;
    }
    editor.flush();
    int column = index % coverage.entry().shape().k();
    GroupEntry group = catalog.group(rowId.group());
    catalog.putGroup(
        group.withGroup(
            group
                .group()
                .with(
                    Map.of(
                        new Cell(rowId.row(), column),
                        Block.of(now.foreign(), old.length(), old.checksum())))));
    if (!coverage.file().open() && now.length() > old.length()) {
      add(rowId, column, now, old.length());
    }
    return true;
  }

  private void add(RowId rowId, int column, HdfsFile.FileBlock piece, int from) throws IOException {
    int length = lengthOf(piece);
    ForeignBlocks.Input input = transaction.io().foreignBlocks().open(piece.foreign(), length);
    inputs.add(input);
    progress.expect((long) length - from);
    editor.addForeignBlock(
        rowId.group(),
        new Cell(rowId.row(), column),
        piece.foreign(),
        from,
        new ProgressContent(
            new ForeignContent(transaction.io(), input, from, (long) length - from), progress));
    written.computeIfAbsent(rowId.group(), id -> new HashSet<>()).add(rowId.row());
  }

  private void release(List<RowId> rows) throws IOException {
    for (RowId rowId : rows) {
      long bytes = catalog.group(rowId.group()).rows().get(rowId.row()).liveBytes();
      editor.release(List.of(new Span(0, bytes, rowId.group(), rowId.row(), 0)));
    }
  }

  private void verify(Group group, Set<Integer> rows) throws IOException {
    GroupScrub found =
        transaction
            .snapshot()
            .nodes()
            .offload()
            .scrub(transaction.io(), group, transaction.environment().executor());
    if (!found.wrongParity().isEmpty()
        || !group.undetermined(found.damaged()).isEmpty()
        || found.damaged().stream().anyMatch(cell -> rows.contains(cell.row()))) {
      throw new StoreException.Refused(
          "its new parity did not verify; a file has changed meanwhile, or a block or a DataNode is"
              + " lost");
    }
  }

  private static int lengthOf(HdfsFile.FileBlock piece) {
    return Math.toIntExact(piece.length());
  }

  @Override
  public void close() throws IOException {
    for (ForeignBlocks.Input input : inputs) {
      input.close();
    }
  }
}
