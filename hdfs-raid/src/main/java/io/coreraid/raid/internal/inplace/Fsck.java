package io.coreraid.raid.internal.inplace;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.ForeignId;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupLocations;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.codec.internal.repair.Tolerance;
import io.coreraid.codec.model.Cell;
import io.coreraid.hdfs.internal.dfs.HdfsFile;
import io.coreraid.hdfs.internal.dfs.Inode;
import io.coreraid.hdfs.internal.foreign.ProtectedFiles;
import io.coreraid.hdfs.internal.foreign.ReplicaLayout;
import io.coreraid.raid.internal.policy.Codec;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.RowId;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.health.Health;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Checks the health of files that are protected in place, from their blocks' locations alone. Reads
 * no content.
 */
public final class Fsck {
  /**
   * What was found.
   *
   * @param storedBytes all replicas, the rows' parity, and the files' share of the XOR rows
   * @param nodeFailuresTolerated how many more DataNodes may fail, whichever they are
   * @param lostBlocks lost blocks of the files, and of their groups' parity
   * @param crowdedBlocks blocks whose only replica shares a DataNode with another block of their
   *     row or column
   * @param changedFiles files that parity does not wholly cover now
   * @param damaged the files that lack a block, protected or not
   * @param unrecoverable the damaged files that have parity, but too little to recover them
   */
  public record Result(
      Health health,
      long files,
      long bytes,
      long storedBytes,
      int nodeFailuresTolerated,
      long lostBlocks,
      long crowdedBlocks,
      long changedFiles,
      List<Damaged> damaged,
      List<String> unrecoverable) {}

  /**
   * A file that lacks a block.
   *
   * @param parity the store or the old parity file that protects it, if any
   * @param lowered whether it has less than the cluster's default replication
   */
  public record Damaged(
      String path, boolean recoverable, @Nullable String parity, boolean lowered) {}

  private final RaidContext context;
  private final Tolerance tolerance = new Tolerance();
  private final Map<Long, Set<Cell>> unrecoverableCells = new HashMap<>();
  private final Map<String, Damaged> damaged = new TreeMap<>();
  private long files;
  private long bytes;
  private double storedBytes;
  private int tolerated;
  private long lostBlocks;
  private long crowdedBlocks;
  private long changedFiles;
  private boolean staleRows;

  private Fsck(RaidContext context) throws IOException {
    this.context = context;
    tolerated = context.engine().query(snapshot -> snapshot.nodes().keepers().tolerance());
  }

  public static Result run(Engine engine, String uri, Progress progress) throws IOException {
    RaidContext context = RaidContext.of(engine, progress);
    Inode root = context.namespace().require(context.namespace().pathOf(uri));
    Fsck fsck = new Fsck(context);
    Pipeline.Receiver<List<Long>> check =
        page -> engine.query(snapshot -> fsck.check(snapshot, page));
    if (root.path().equals("/")) {
      context.forEachProtected(false, check);
    } else {
      context.forEachPage(
          root, inode -> false, page -> check.accept(page.stream().map(Inode::id).toList()));
    }
    fsck.checkOthers(root);
    return fsck.result();
  }

  /** Checks only the damaged files that the store does not protect, against HDFS-RAID's parity. */
  static Result ofLegacyParity(RaidContext context) throws IOException {
    Fsck fsck = new Fsck(context);
    new RaidReport(false)
        .attempt(
            "",
            () -> {
              fsck.checkOthers(context.namespace().require("/"));
              return true;
            });
    return fsck.result();
  }

  private boolean check(Snapshot snapshot, List<Long> inodes) throws IOException {
    Observation seen = Observation.of(snapshot, context.namespace(), inodes, true);
    seen.prefetchGroups(snapshot);
    for (Coverage coverage : seen.present()) {
      check(snapshot, coverage);
    }
    return true;
  }

  private void check(Snapshot snapshot, Coverage coverage) throws IOException {
    HdfsFile file = coverage.file();
    files++;
    bytes += file.inode().length();
    changedFiles += coverage.isWhole() ? 0 : 1;
    file.blocks()
        .forEach(piece -> storedBytes += piece.length() * (double) piece.replicas().sound().size());
    boolean recoverable = true;
    for (HdfsFile.FileBlock piece :
        file.blocks().subList(coverage.unchanged(), file.blocks().size())) {
      tolerated = Math.min(tolerated, piece.replicas().sound().size() - 1);
      recoverable &=
          !piece.replicas().sound().isEmpty() || isRecoverableFromLegacyParity(snapshot, file);
      lostBlocks += piece.replicas().sound().isEmpty() ? 1 : 0;
    }
    Set<ForeignId> current =
        file.blocks().stream().map(HdfsFile.FileBlock::foreign).collect(Collectors.toSet());
    for (RowId rowId : coverage.entry().rows()) {
      GroupEntry entry = snapshot.catalog().group(rowId.group());
      Group group = entry.group();
      recoverable &=
          assess(snapshot, entry).stream()
              .noneMatch(
                  cell ->
                      cell.row() == rowId.row() && current.contains(group.block(cell).foreign()));
      storedBytes +=
          bytesOf(group, rowId.row())
              + bytesOf(group, group.shape().t())
                  / entry.rows().stream().filter(row -> row.liveBytes() > 0).count();
    }
    if (file.lacksABlock()) {
      note(file, recoverable, context.namespace().store().path());
    }
  }

  /**
   * Whether HDFS-RAID's parity can recover the file's lost blocks. A large file gets its new parity
   * over many commits, and relies on the old parity until then.
   */
  private boolean isRecoverableFromLegacyParity(Snapshot snapshot, HdfsFile file)
      throws IOException {
    return LegacyParity.find(context.namespace(), context.codecs(), file)
        .filter(
            old ->
                old.damagedStripes().stream()
                    .allMatch(stripe -> lostInRow(snapshot, stripe) <= stripe.shape().m()))
        .isPresent();
  }

  private static long lostInRow(Snapshot snapshot, Group stripe) {
    return snapshot.io().lostBlocks(stripe).stream().filter(cell -> cell.row() == 0).count();
  }

  private static double bytesOf(Group group, int row) {
    return group.shape().row(row).stream()
        .filter(cell -> group.length(cell) > 0)
        .map(group::block)
        .mapToLong(Block::storedBytes)
        .sum();
  }

  /** Adds a group to the totals, the first time only, and returns its unrecoverable blocks. */
  private Set<Cell> assess(Snapshot snapshot, GroupEntry entry) throws IOException {
    Set<Cell> cells = unrecoverableCells.get(entry.id());
    if (cells == null) {
      GroupLocations found = snapshot.io().locate(entry.group());
      tolerated = found.tolerance(tolerance, entry.group().shape(), Math.max(0, tolerated));
      lostBlocks += found.missing().size();
      staleRows |= !found.stale().isEmpty();
      ReplicaLayout layout = ReplicaLayout.of(snapshot, entry, Map.of());
      crowdedBlocks +=
          layout.planner().crowded().stream()
              .filter(cell -> found.holders().getOrDefault(cell, List.of()).size() == 1)
              .count();
      cells = entry.group().undetermined(found.lost());
      unrecoverableCells.put(entry.id(), cells);
    }
    return cells;
  }

  /**
   * Checks the damaged files that the store does not protect. For a directory, these come from the
   * NameNode's list of corrupt files, which lags a DataNode's death by ten minutes; a single file
   * is checked directly.
   */
  private void checkOthers(Inode root) throws IOException {
    List<Codec> codecs = context.codecs();
    Predicate<String> isParity = context.parityPaths(codecs);
    for (String path :
        root.kind() == Inode.Kind.DIRECTORY
            ? context.namespace().corruptFiles(root.path()).keySet()
            : Set.of(root.path())) {
      Optional<HdfsFile> file =
          isParity.test(path) || damaged.containsKey(path)
              ? Optional.empty()
              : context.namespace().find(path).filter(HdfsFile::lacksABlock);
      if (file.isPresent()) {
        context.engine().query(snapshot -> checkOther(snapshot, file.get(), codecs));
      }
    }
  }

  private boolean checkOther(Snapshot snapshot, HdfsFile file, List<Codec> codecs)
      throws IOException {
    if (new ProtectedFiles(snapshot.catalog()).find(file.inode().id()).isPresent()) {
      return false;
    }
    Optional<LegacyParity> old = LegacyParity.find(context.namespace(), codecs, file);
    boolean recoverable = old.isPresent();
    for (Group stripe : old.map(LegacyParity::damagedStripes).orElse(List.of())) {
      Set<Cell> lost = snapshot.io().lostBlocks(stripe);
      long inRow = lostInRow(snapshot, stripe);
      recoverable &= inRow <= stripe.shape().m();
      tolerated = (int) Math.min(tolerated, stripe.shape().m() - inRow);
      lostBlocks += lost.stream().filter(stripe.shape()::isData).count();
    }
    note(file, recoverable, old.map(found -> found.parity().inode().path()).orElse(null));
    return true;
  }

  private void note(HdfsFile file, boolean recoverable, @Nullable String parity)
      throws IOException {
    damaged.put(
        file.inode().path(),
        new Damaged(
            file.inode().path(),
            recoverable,
            parity == null ? null : context.namespace().uriOf(parity),
            file.inode().replication() < context.namespace().defaultReplication()));
  }

  private Result result() {
    List<String> unrecoverable =
        damaged.values().stream()
            .filter(file -> !file.recoverable && file.parity != null)
            .map(Damaged::path)
            .toList();
    return new Result(
        Health.of(lostBlocks + crowdedBlocks > 0 || staleRows, unrecoverable),
        files,
        bytes,
        Math.round(storedBytes),
        Math.max(0, tolerated),
        lostBlocks,
        crowdedBlocks,
        changedFiles,
        List.copyOf(damaged.values()),
        unrecoverable);
  }
}
