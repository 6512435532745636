package io.coreraid.store.internal.nodes;

import io.coreraid.blocks.internal.crypto.DataKey;
import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.log.LogReader;
import io.coreraid.blocks.internal.node.KeyedNode;
import io.coreraid.blocks.internal.node.Label;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.offload.Offload;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.NodeEntry;
import io.coreraid.store.internal.encryption.Vault;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.journal.JournalCopy;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Stream;

/**
 * Provides nodes that are local directories. Each node has a label that says which member it is,
 * and some keep a copy of the journal.
 */
public record DirectoryProvider(StoreDirectory directory, Environment environment)
    implements NodeProvider {
  /** Matches the members, by their labels, with whichever directories hold them now. */
  @Override
  public NodeSet find(Catalog catalog) throws IOException {
    long store = catalog.settings().store();
    DataKey key = environment.vault().key(directory.path(), catalog.settings().keyId());
    List<Node> labelled = new ArrayList<>();
    Map<Label, Path> found = new HashMap<>();
    Map<Path, String> problems = new HashMap<>();
    for (Path mount : directory.mounts()) {
      try {
        Node node = environment.nodes().apply(mount);
        Optional<Label> label = Label.read(node);
        if (label.isPresent() && label.get().store() == store) {
          labelled.add(KeyedNode.of(node, key));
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
        online.put(entry.id(), KeyedNode.of(environment.nodes().apply(path), key));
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
        keepers(catalog, members, online, labelled),
        Offload.NONE,
        ForeignFiles.NONE,
        this);
  }

  private static NodeSet.Keepers keepers(
      Catalog catalog, List<NodeSet.Member> members, Map<Integer, Node> online, List<Node> labelled)
      throws IOException {
    Set<Integer> keepers = new TreeSet<>(members.stream().map(NodeSet.Member::id).toList());
    List<Integer> chosen = catalog.index().head().keepers();
    keepers.removeIf(id -> !chosen.isEmpty() && !chosen.contains(id));
    SortedMap<Integer, Node> keeping = new TreeMap<>(online);
    keeping.keySet().retainAll(keepers);
    return new NodeSet.Keepers(
        keepers, keeping, labelled, true, NodeSet.Keepers.toleranceFor(catalog.settings().shape()));
  }

  @Override
  public void requireCurrent() {
    // Nothing to check: directories fail one by one, and the writer's locks on them prevent a
    // takeover.
  }

  @Override
  public Recovery recover(List<Path> directories, boolean dryRun) throws IOException {
    return DirectoryRecovery.run(directory, environment, directories, dryRun);
  }

  /** A relative path is refused, because the caller cannot know where a service was started. */
  @Override
  public String checkLocation(String given) throws StoreException {
    if (!given.startsWith("/") || given.indexOf(0) >= 0) {
      throw new StoreException.Invalid("a node's path must be absolute");
    }
    return Path.of(given).normalize().toString();
  }

  @Override
  public String enrol(
      NodeSet nodes,
      Catalog catalog,
      int id,
      String location,
      boolean dryRun,
      Pipeline.Receiver<NodeEntry> commit)
      throws IOException {
    Path path = Path.of(location).toAbsolutePath().normalize();
    long store = catalog.settings().store();
    Optional<NodeSet.Member> replaced =
        nodes.members().stream().filter(member -> member.id() == id).findAny();
    for (NodeSet.Member member : nodes.members()) {
      if (member.problem() == null && member.path().equals(path)) {
        throw new StoreException.Invalid(path + " is node " + member.id() + " already");
      }
    }
    // A replacement may go where another offline member was.
    DirectoryChecks.requireApart(
        directory,
        path,
        nodes.members().stream()
            .filter(member -> member.problem() == null || replaced.isEmpty())
            .map(NodeSet.Member::path)
            .toList());
    Node node = environment.nodes().apply(path);
    DirectoryChecks.requireBlankOrOurs(node, store);
    if (!dryRun) {
      requireNoMember(catalog, node);
      NodeEntry entry =
          new NodeEntry(id, environment.random().get().nextLong(), directory.record(path));
      node.prepare();
      new Label(store, id, entry.disk()).write(node);
      if (catalog.settings().encrypted()) {
        Vault.wrappedIn(directory.path(), catalog.settings().keyId()).copyTo(node);
      }
      wipeJournal(catalog, id, node);
      setMountsWith(directory.mounts(), path);
      commit.accept(entry);
      if (replaced.isPresent()) {
        setMountsWith(mountsWithout(nodes, replaced.get()), path);
      }
    }
    return path.toString();
  }

  @Override
  public void retire(NodeSet nodes, NodeSet.Member member) throws IOException {
    directory.setMounts(mountsWithout(nodes, member));
  }

  @Override
  public String sharedDeviceWarning(int nodes) {
    return nodes
        + " nodes share one device, so this does not protect against losing that device; give each"
        + " node its own disk";
  }

  /** A node that only lost its label keeps its blocks, and so the segments that hold some. */
  private static void wipeJournal(Catalog catalog, int id, Node node) throws IOException {
    long store = catalog.settings().store();
    Set<String> used = new HashSet<>();
    for (long segment : new LogReader(node, store).segments()) {
      String path = Location.Kind.SEGMENT.path(segment);
      if (catalog.index().fileUsage().isUsed(new NodeFile(id, path))) {
        used.add(path);
      }
    }
    new JournalCopy(node, store).wipe(used);
  }

  private void setMountsWith(List<Path> mounts, Path added) throws IOException {
    directory.setMounts(Stream.concat(mounts.stream(), Stream.of(added)).toList());
  }

  /**
   * The directories to search once a member has gone. Its own stays if another member is there now.
   */
  private List<Path> mountsWithout(NodeSet nodes, NodeSet.Member member) throws IOException {
    boolean taken =
        nodes.members().stream()
            .anyMatch(
                other ->
                    other.id() != member.id()
                        && other.problem() == null
                        && other.path().equals(member.path()));
    return directory.mounts().stream()
        .filter(mount -> taken || !mount.equals(member.path()))
        .toList();
  }

  /**
   * Throws if the directory holds a current member, so that an offline member that has turned up
   * somewhere new does not lose its label.
   */
  private static void requireNoMember(Catalog catalog, Node node) throws IOException {
    Optional<Label> label;
    try {
      label = Label.read(node);
    } catch (StoreException.Corrupt e) {
      // A damaged label names no member, and is what is being replaced.
      return;
    }
    for (NodeEntry member : catalog.nodes()) {
      if (label.filter(found -> found.disk() == member.disk()).isPresent()) {
        throw new StoreException.Refused(
            node.location()
                + " holds node "
                + member.id()
                + "; 'coreraid recover --node "
                + node.location()
                + "' tells the store that it is there");
      }
    }
  }
}
