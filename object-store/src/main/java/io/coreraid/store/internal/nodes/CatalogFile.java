package io.coreraid.store.internal.nodes;

import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.Label;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.node.NodeFiles;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Database;
import io.coreraid.store.internal.catalog.Head;
import io.coreraid.store.internal.catalog.Index;
import io.coreraid.store.internal.catalog.NodeEntry;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.journal.Replay;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.OptionalLong;
import java.util.Set;
import java.util.stream.Collectors;

/** Checks a store's SQLite file, and builds it again from the journal. */
public final class CatalogFile {
  private CatalogFile() {}

  /**
   * Tries a rebuild in a temporary file, and returns the sequence number of the last commit. The
   * store's catalog is not touched.
   */
  public static long dryRunRebuild(StoreDirectory directory, long store, Collection<Node> nodes)
      throws IOException {
    Path scratch = Path.of(directory.catalog() + NodeFiles.PARTIAL);
    try {
      return replay(scratch, store, nodes);
    } finally {
      delete(scratch);
    }
  }

  private static long replay(Path file, long store, Collection<Node> nodes) throws IOException {
    delete(file);
    Database.create(file);
    try (Database database = Database.open(file)) {
      Index index = new Index(database);
      new Replay(store, nodes).into(index, null);
      requireOneHistory(new Catalog(index), index.head(), nodes);
      return index.head().sequence();
    }
  }

  /**
   * Builds a new index from the journal, and puts it in place of any old one. If the journal does
   * not reach commit {@code atLeast}, it throws and leaves the old index alone.
   */
  public static void rebuild(
      StoreDirectory directory,
      long store,
      Collection<Node> nodes,
      Collection<Path> mounts,
      long atLeast)
      throws IOException {
    Path fresh = Path.of(directory.catalog() + NodeFiles.PARTIAL);
    try {
      if (replay(fresh, store, nodes) < atLeast) {
        throw new StoreException.Refused("the end of the journal is out of reach; try again");
      }
      directory.setMounts(mounts);
      new Replay(store, nodes).syncLogs();
      delete(directory.catalog());
      DirectoryNode.sync(directory.path());
      Files.move(fresh, directory.catalog(), StandardCopyOption.ATOMIC_MOVE);
      DirectoryNode.sync(directory.path());
    } finally {
      delete(fresh);
    }
  }

  private static void requireOneHistory(Catalog catalog, Head head, Collection<Node> nodes)
      throws IOException {
    Set<Long> disks = catalog.nodes().stream().map(NodeEntry::disk).collect(Collectors.toSet());
    List<Node> members = new ArrayList<>();
    for (Node node : nodes) {
      if (Label.read(node).filter(label -> disks.contains(label.disk())).isPresent()) {
        members.add(node);
      }
    }
    new Replay(catalog.settings().store(), members)
        .requireMajorityNotBefore(head.sequence() - 1, head.keepers(), disks.size());
  }

  /** Deletes a SQLite file with its write-ahead log. */
  public static void delete(Path file) throws IOException {
    for (String ending : List.of("", "-wal", "-shm")) {
      Files.deleteIfExists(Path.of(file + ending));
    }
  }

  /** The id of the store whose catalog the directory has; empty if that is missing or damaged. */
  public static OptionalLong storeIfSound(StoreDirectory directory) throws IOException {
    if (!Files.exists(directory.catalog())) {
      return OptionalLong.empty();
    }
    try (Database database = Database.open(directory.catalog())) {
      database.beginReading();
      database.checkStructure();
      Index index = new Index(database);
      index.verifyWithDerivedTables(Meter.NONE);
      return OptionalLong.of(new Catalog(index).settings().store());
    } catch (StoreException.Corrupt | StoreException.DiskFailure e) {
      // Damaged or unreadable, it is rebuilt from the nodes.
      return OptionalLong.empty();
    }
  }
}
