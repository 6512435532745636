package io.coreraid.store.internal.maintenance;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Failures;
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
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Environment;
import io.coreraid.store.internal.engine.StoreDirectory;
import io.coreraid.store.internal.engine.View;
import io.coreraid.store.internal.journal.Replay;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.stream.Collectors;

/** Rebuilds a store's catalog from its nodes, or tells a sound catalog where they are now. */
public final class Recover {
  /**
   * What was found.
   *
   * @param rebuilt false if the catalog was sound, and so was kept
   */
  public record Result(String store, boolean rebuilt, long commit, int nodesFound) {}

  private Recover() {}

  /** Looks in the given directories, and in those that the store's directory still knows of. */
  public static Result run(Engine engine, List<Path> given, boolean dryRun) throws IOException {
    StoreDirectory directory = engine.directory();
    Optional<StoreDirectory.InHdfs> place = directory.inHdfs();
    if (place.isPresent()) {
      if (!given.isEmpty()) {
        throw new StoreException.Invalid("this store's nodes are DataNodes; leave out --node");
      }
      return OnHdfs.recover(engine, place.get().uri(), dryRun);
    }
    Set<Path> mounts = new LinkedHashSet<>();
    given.forEach(path -> mounts.add(path.toAbsolutePath().normalize()));
    mounts.addAll(knownMounts(directory));
    Map<Long, List<Node>> byStore = labelled(engine.environment(), mounts);
    OptionalLong sound = storeOfSoundCatalog(directory);
    long store = chooseStore(byStore, sound);
    List<Node> nodes = requireNonNull(byStore.get(store));
    if (dryRun) {
      return new Result(
          directory.path().toString(),
          sound.isEmpty(),
          new Replay(store, nodes).newest(),
          nodes.size());
    }
    DirectoryNode.createDurably(directory.path());
    engine.alone(
        () -> {
          if (sound.isPresent()) {
            directory.setMounts(mounts);
          } else {
            buildCatalog(directory, store, nodes, mounts, 1);
          }
          return true;
        });
    try (View view = engine.read()) {
      int found = view.nodes().online().size();
      int members = view.nodes().members().size();
      if (found <= members / 2) {
        engine
            .environment()
            .warnings()
            .accept(
                "only "
                    + found
                    + " of "
                    + members
                    + " nodes were found; if all of them missed the last changes, those are missing"
                    + " here");
      }
      return new Result(
          directory.path().toString(), sound.isEmpty(), view.index().head().sequence(), found);
    }
  }

  /** Replays the journal into a file that it throws away, and returns the last commit. */
  static long rehearse(StoreDirectory directory, long store, Collection<Node> nodes)
      throws IOException {
    Path scratch = Path.of(directory.catalog() + NodeFiles.PARTIAL);
    try {
      return replay(scratch, store, nodes);
    } finally {
      deleteDatabase(scratch);
    }
  }

  private static long replay(Path file, long store, Collection<Node> nodes) throws IOException {
    deleteDatabase(file);
    Database.create(file);
    try (Database database = Database.open(file)) {
      Index index = new Index(database);
      new Replay(store, nodes).into(index, null);
      requireOneHistory(new Catalog(index), index.head(), nodes);
      return index.head().sequence();
    }
  }

  /**
   * Builds the index beside any old one, which it replaces only when it has commit {@code atLeast}.
   */
  static void buildCatalog(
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
      deleteDatabase(directory.catalog());
      DirectoryNode.sync(directory.path());
      Files.move(fresh, directory.catalog(), StandardCopyOption.ATOMIC_MOVE);
      DirectoryNode.sync(directory.path());
    } finally {
      deleteDatabase(fresh);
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
        .requireMajorityNotBefore(head.sequence() - 1, disks.size());
  }

  static void deleteDatabase(Path file) throws IOException {
    for (String ending : List.of("", "-wal", "-shm")) {
      Files.deleteIfExists(Path.of(file + ending));
    }
  }

  private static List<Path> knownMounts(StoreDirectory directory) throws IOException {
    try {
      return directory.mounts();
    } catch (StoreException.Corrupt e) {
      // The list is made again, from the nodes that are named and those in the usual place.
      return new DirectoryNode(directory.defaultNodes())
          .list("").stream().map(directory.defaultNodes()::resolve).toList();
    }
  }

  private static Map<Long, List<Node>> labelled(Environment environment, Set<Path> mounts)
      throws StoreException {
    Map<Long, List<Node>> byStore = new LinkedHashMap<>();
    for (Path mount : mounts) {
      Node node = environment.nodes().apply(mount);
      try {
        Label.read(node)
            .ifPresentOrElse(
                label -> byStore.computeIfAbsent(label.store(), id -> new ArrayList<>()).add(node),
                () ->
                    environment.warnings().accept(mount + " has no label, and counts as offline"));
      } catch (StoreException.Refused newerFormat) {
        throw newerFormat;
      } catch (IOException e) {
        environment.warnings().accept(mount + " counts as offline: " + Failures.describe(e));
      }
    }
    return byStore;
  }

  private static long chooseStore(Map<Long, List<Node>> byStore, OptionalLong sound)
      throws StoreException {
    if (byStore.isEmpty()) {
      throw new StoreException.NotFound("found no node; name each node's directory with --node");
    }
    if (sound.isPresent()) {
      if (!byStore.containsKey(sound.getAsLong())
          || byStore.keySet().iterator().next() != sound.getAsLong()) {
        throw new StoreException.Refused(
            "these nodes belong to another store than the one at --store; recover into a new"
                + " directory");
      }
      return sound.getAsLong();
    }
    if (byStore.size() > 1) {
      throw new StoreException.Refused(
          "these nodes belong to different stores: "
              + byStore.values().stream()
                  .map(nodes -> nodes.get(0).location())
                  .collect(Collectors.joining(" and "))
              + "; recover into a new directory, from the nodes of one");
    }
    return byStore.keySet().iterator().next();
  }

  static OptionalLong storeOfSoundCatalog(StoreDirectory directory) throws IOException {
    if (!Files.exists(directory.catalog())) {
      return OptionalLong.empty();
    }
    try (Database database = Database.open(directory.catalog())) {
      database.beginReading();
      database.checkStructure();
      Index index = new Index(database);
      index.verifyWithTerms();
      return OptionalLong.of(new Catalog(index).settings().store());
    } catch (StoreException.Corrupt | StoreException.DiskFailure e) {
      // Damaged or unreadable, it is rebuilt from the nodes.
      return OptionalLong.empty();
    }
  }
}
