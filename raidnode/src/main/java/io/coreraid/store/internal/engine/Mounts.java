package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.group.Sources;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.node.Label;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.remote.Plugins;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.NodeEntry;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;

/** Matches a store's members, by their labels, with whichever directories hold them now. */
final class Mounts {
  private Mounts() {}

  static NodeSet nodes(StoreDirectory directory, Environment environment, Catalog catalog)
      throws IOException {
    long store = catalog.settings().store();
    List<Node> labelled = new ArrayList<>();
    Map<Label, Path> found = new HashMap<>();
    Map<Path, String> problems = new HashMap<>();
    for (Path mount : directory.mounts()) {
      try {
        Node node = environment.nodes().apply(mount);
        Optional<Label> label = Label.read(node);
        if (label.isPresent() && label.get().store() == store) {
          labelled.add(node);
        }
        label.ifPresent(present -> found.putIfAbsent(present, mount));
        problems.put(
            mount,
            label
                .map(
                    other ->
                        other.store() == store
                            ? "another disk of this store is there"
                            : "another store's disk is there")
                .orElse("no label; is its disk mounted?"));
      } catch (StoreException.Refused newerFormat) {
        problems.put(mount, String.valueOf(newerFormat.getMessage()));
      } catch (IOException e) {
        problems.put(mount, Failures.describe(e));
      }
    }
    List<NodeSet.Member> members = new ArrayList<>();
    SortedMap<Integer, Node> online = new TreeMap<>();
    for (NodeEntry entry : catalog.nodes()) {
      Path path = found.get(new Label(store, entry.id(), entry.disk()));
      if (path != null) {
        members.add(new NodeSet.Member(entry.id(), path.toString(), null));
        online.put(entry.id(), environment.nodes().apply(path));
      } else {
        Path last = directory.path().resolve(entry.location());
        members.add(
            new NodeSet.Member(
                entry.id(),
                last.toString(),
                problems.getOrDefault(last, "not among the directories given to recover")));
      }
    }
    return new NodeSet(
        members,
        online,
        online,
        new NodeSet.Keepers(online, labelled, members.size()),
        Plugins.NONE,
        () -> Sources.NONE,
        null);
  }
}
