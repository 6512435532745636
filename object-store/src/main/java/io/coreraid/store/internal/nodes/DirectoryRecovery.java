package io.coreraid.store.internal.nodes;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.KeyedNode;
import io.coreraid.blocks.internal.node.Label;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.encryption.Vault;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.env.StoreLocks;
import io.coreraid.store.internal.journal.Replay;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.stream.Collectors;

/**
 * Recovers a store on directories. The nodes' own locks keep a second writer out, so nothing is
 * fenced.
 */
final class DirectoryRecovery {
  private DirectoryRecovery() {}

  /** Looks in the given directories, and in those that the store's directory still knows of. */
  static NodeProvider.Recovery run(
      StoreDirectory directory, Environment environment, List<Path> given, boolean dryRun)
      throws IOException {
    Set<Path> mounts = new LinkedHashSet<>();
    given.forEach(path -> mounts.add(path.toAbsolutePath().normalize()));
    mounts.addAll(knownMounts(directory));
    Map<Long, List<Node>> byStore = labelled(environment, mounts);
    OptionalLong sound = CatalogFile.storeIfSound(directory);
    long store = chooseStore(byStore, sound);
    List<Node> found = requireNonNull(byStore.get(store));
    Optional<Vault.Unlocked> key = environment.vault().recover(directory.path(), found);
    List<Node> nodes =
        found.stream()
            .map(node -> KeyedNode.of(node, key.map(Vault.Unlocked::key).orElse(null)))
            .toList();
    if (!dryRun) {
      DirectoryNode.createDurably(directory.path());
      StoreLocks.exclusively(
          directory,
          environment,
          () -> {
            if (key.isPresent()) {
              key.get().wrapped().copyTo(new DirectoryNode(directory.path()));
            }
            if (sound.isPresent()) {
              directory.setMounts(mounts);
            } else {
              CatalogFile.rebuild(directory, store, nodes, mounts, 1);
            }
            return true;
          });
    }
    return new NodeProvider.Recovery(
        sound.isEmpty(), new Replay(store, nodes).newest(), nodes.size());
  }

  private static List<Path> knownMounts(StoreDirectory directory) throws IOException {
    try {
      boolean copy = directory.copiedFrom().isPresent();
      return directory.mounts().stream()
          .filter(mount -> !copy || mount.startsWith(directory.path()))
          .toList();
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
}
