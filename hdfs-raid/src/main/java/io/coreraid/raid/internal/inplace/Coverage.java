package io.coreraid.raid.internal.inplace;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.hdfs.internal.dfs.HdfsFile;
import io.coreraid.hdfs.internal.dfs.Namespace;
import io.coreraid.hdfs.internal.foreign.ProtectedFile;
import io.coreraid.hdfs.internal.foreign.ProtectedFiles;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.RowId;
import io.coreraid.store.internal.engine.Snapshot;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/**
 * A protected file's current state in HDFS, together with the blocks that its parity covers.
 *
 * @param reshaped whether any of the file's rows has a different shape from the one in its entry,
 *     or is on another tier than its storage policy wants and could move there
 */
record Coverage(ProtectedFile entry, HdfsFile file, List<Block> recorded, boolean reshaped) {

  static Coverage of(Snapshot snapshot, ProtectedFile entry, HdfsFile file) throws IOException {
    String tier = file.inode().tier().name();
    boolean fits = snapshot.nodes().inTier(tier).size() >= entry.shape().n();
    List<Block> recorded = new ArrayList<>();
    boolean reshaped = false;
    for (RowId rowId : entry.rows()) {
      GroupEntry stored = snapshot.catalog().group(rowId.group());
      Group group = stored.group();
      reshaped |=
          !group.shape().equals(entry.shape())
              || (fits && !snapshot.nodes().tierOf(stored).equals(tier));
      group.shape().row(rowId.row()).stream()
          .filter(cell -> group.length(cell) > 0)
          .map(group::block)
          .filter(Block::isForeign)
          .forEach(recorded::add);
    }
    return new Coverage(entry, file, recorded, reshaped);
  }

  /** Empty if the file is not protected, or has been deleted. */
  static Optional<Coverage> find(Snapshot snapshot, Namespace namespace, long inode)
      throws IOException {
    Optional<ProtectedFile> entry = new ProtectedFiles(snapshot.catalog()).find(inode);
    Optional<HdfsFile> file =
        entry.isEmpty() ? Optional.empty() : namespace.find(inode, entry.get().path());
    return file.isEmpty()
        ? Optional.empty()
        : Optional.of(of(snapshot, entry.orElseThrow(), file.get()));
  }

  String path() {
    return file.inode().path();
  }

  Coverage with(ProtectedFile newEntry) {
    return new Coverage(newEntry, file, recorded, reshaped);
  }

  /**
   * The number of leading blocks that are still as they were recorded. Lengths are ignored while
   * the file is open, since its last block may be growing.
   */
  int unchanged() {
    int count = 0;
    while (count < Math.min(recorded.size(), file.blocks().size())
        && file.blocks().get(count).foreign().equals(recorded.get(count).foreign())
        && (file.open() || file.blocks().get(count).length() == recorded.get(count).length())) {
      count++;
    }
    return count;
  }

  /** Whether the file is closed, and parity covers exactly the blocks that it has now. */
  boolean isWhole() {
    return !file.open()
        && unchanged() == recorded.size()
        && recorded.size() == file.blocks().size();
  }

  /** Whether HDFS has yet to delete some of its replicas. */
  boolean hasSurplus() {
    return file.blocks().stream().anyMatch(piece -> piece.replicas().hasSurplus());
  }

  /** Whether there is encoding to do now. What an open file has gained waits until it is closed. */
  boolean isBehind() {
    return file.open() ? unchanged() < recorded.size() : reshaped || !isWhole();
  }
}
