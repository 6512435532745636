package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.node.Label;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.NodeEntry;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The store's members, each matched by its label with whichever directory holds it now. */
public final class NodeSet {
  /**
   * A member.
   *
   * @param path where it is, or where it was if it is offline
   * @param problem why it is offline; null if it is not
   */
  public record Member(int id, Path path, @Nullable String problem) {}

  private final List<Member> members = new ArrayList<>();
  private final SortedMap<Integer, Node> online = new TreeMap<>();

  private final List<Node> labelled = new ArrayList<>();

  NodeSet(StoreDirectory directory, Environment environment, Catalog catalog) throws IOException {
    long store = catalog.settings().store();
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
    for (NodeEntry entry : catalog.nodes()) {
      Path path = found.get(new Label(store, entry.id(), entry.disk()));
      if (path != null) {
        members.add(new Member(entry.id(), path, null));
        online.put(entry.id(), environment.nodes().apply(path));
      } else {
        Path last = directory.path().resolve(entry.location());
        members.add(
            new Member(
                entry.id(),
                last,
                problems.getOrDefault(last, "not among the directories given to recover")));
      }
    }
  }

  public List<Member> members() {
    return Collections.unmodifiableList(members);
  }

  public SortedMap<Integer, Node> online() {
    return Collections.unmodifiableSortedMap(online);
  }

  /** Every node with this store's label. An old index does not know them all as members. */
  List<Node> labelled() {
    return Collections.unmodifiableList(labelled);
  }

  public int majority() {
    return members.size() / 2 + 1;
  }

  /** The member with this id or directory. */
  public Member find(String idOrDirectory) throws StoreException {
    Path path = Path.of(idOrDirectory).toAbsolutePath().normalize();
    return Stream.concat(
            members.stream().filter(member -> idOrDirectory.equals(Integer.toString(member.id))),
            members.stream().filter(member -> member.path.equals(path)))
        .findFirst()
        .orElseThrow(
            () ->
                new StoreException.NotFound(
                    "no node '" + idOrDirectory + "'; see 'coreraid node ls'"));
  }

  /** A warning if online nodes share a device, and so would fail together. */
  public Optional<String> sharedDeviceWarning() {
    Map<String, List<Integer>> byDevice = new TreeMap<>();
    online.forEach(
        (id, node) -> {
          try {
            byDevice.computeIfAbsent(node.device(), device -> new ArrayList<>()).add(id);
          } catch (IOException e) {
            // It has just gone offline, and so shares nothing.
          }
        });
    return byDevice.values().stream()
        .max(Comparator.comparingInt(List::size))
        .filter(ids -> ids.size() > 1)
        .map(
            ids ->
                ids.size()
                    + " nodes share one device, so this does not protect against losing that"
                    + " device; give each node its own disk");
  }
}
