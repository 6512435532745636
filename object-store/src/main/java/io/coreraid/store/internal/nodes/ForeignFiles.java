package io.coreraid.store.internal.nodes;

import io.coreraid.blocks.internal.extent.ForeignId;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.ForeignBlocks;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.codec.model.Cell;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.FileUsage;
import io.coreraid.store.internal.env.Progress;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Predicate;

/**
 * The files that a store protects where they are, and does not own. The engine treats their blocks
 * like any other data blocks, except that it reads, restores and names them through this interface.
 * Thread-safe.
 */
public interface ForeignFiles {
  /** For nodes that hold nobody else's files. */
  ForeignFiles NONE =
      new ForeignFiles() {
        @Override
        public ForeignBlocks newReader() {
          return ForeignBlocks.NONE;
        }

        @Override
        public Map<Cell, Boolean> restore(
            BlockIo io,
            Group group,
            Predicate<Cell> wanted,
            Progress progress,
            Consumer<String> warnings) {
          return Map.of();
        }

        @Override
        public Optional<String> pathOf(Catalog catalog, ForeignId foreign) {
          return Optional.empty();
        }
      };

  /** Each operation takes a new reader, because a reader caches block locations. */
  ForeignBlocks newReader();

  /**
   * Rebuilds the wanted foreign blocks that are lost, and puts them back into their files. It warns
   * of each that fails, and carries on.
   *
   * @return for each block that it restored, whether that was by XOR
   */
  Map<Cell, Boolean> restore(
      BlockIo io, Group group, Predicate<Cell> wanted, Progress progress, Consumer<String> warnings)
      throws IOException;

  /** The last known path of the block's file, for reports of loss. */
  Optional<String> pathOf(Catalog catalog, ForeignId foreign) throws IOException;

  /**
   * The files in which the cluster knows of lost blocks, the store's too, each with how many. Empty
   * if it cannot say just now.
   */
  default Map<String, Integer> damagedFiles() {
    return Map.of();
  }

  /** The groups that have blocks in one of the {@link #damagedFiles}. */
  default List<Long> groupsIn(Catalog catalog, FileUsage usage, String path) throws IOException {
    return List.of();
  }
}
