package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.group.Sources;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.remote.Plugins;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A store's nodes as they were found at one moment.
 *
 * @param online those that take blocks
 * @param readable those whose files may be read. HDFS may have copied an offline node's elsewhere
 * @param sources gives each operation a way of its own, since one remembers what it saw
 * @param cluster null for a store on directories
 */
public record NodeSet(
    List<Member> members,
    SortedMap<Integer, Node> online,
    SortedMap<Integer, Node> readable,
    Keepers keepers,
    Plugins plugins,
    Supplier<Sources> sources,
    @Nullable Cluster cluster) {
  /**
   * A member.
   *
   * @param location its directory or its DataNode's address; the last known, if it is offline
   * @param problem why it is offline; null if it is not
   */
  public record Member(int id, String location, @Nullable String problem) {
    /** For a store on directories. */
    public Path path() {
      return Path.of(location);
    }
  }

  /**
   * Where the journal is: on every directory, or on HDFS in one place, which HDFS replicates.
   *
   * @param labelled every node with this store's label. An old index does not know them all
   * @param count with those that are offline
   */
  public record Keepers(Map<Integer, Node> online, List<Node> labelled, int count) {
    int majority() {
      return count / 2 + 1;
    }
  }

  public NodeSet {
    members = List.copyOf(members);
    online = Collections.unmodifiableSortedMap(online);
    readable = Collections.unmodifiableSortedMap(readable);
  }

  static NodeSet find(StoreDirectory directory, Environment environment, Catalog catalog)
      throws IOException {
    Optional<StoreDirectory.InHdfs> place = directory.inHdfs();
    return place.isPresent()
        ? Cluster.open(directory, environment, place.get()).nodes(catalog)
        : Mounts.nodes(directory, environment, catalog);
  }

  /** The member with this id, directory or address. */
  public Member find(String name) throws StoreException {
    String location =
        cluster != null || name.indexOf(0) >= 0
            ? name
            : Path.of(name).toAbsolutePath().normalize().toString();
    return Stream.concat(
            members.stream().filter(member -> name.equals(Integer.toString(member.id))),
            members.stream().filter(member -> member.location.equals(location)))
        .findFirst()
        .orElseThrow(
            () -> new StoreException.NotFound("no node '" + name + "'; see 'coreraid node ls'"));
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
    String advice =
        cluster == null
            ? " nodes share one device, so this does not protect against losing that device; give"
                + " each node its own disk"
            : " DataNodes share one machine, so this does not protect against losing that machine";
    return byDevice.values().stream()
        .max(Comparator.comparingInt(List::size))
        .filter(ids -> ids.size() > 1)
        .map(ids -> ids.size() + advice);
  }
}
