package io.coreraid.store.internal.maintenance;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.node.Label;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.NodeEntry;
import io.coreraid.store.internal.engine.Cluster;
import io.coreraid.store.internal.engine.NodeSet;
import io.coreraid.store.internal.engine.Progress;
import io.coreraid.store.internal.engine.Steps;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.engine.View;
import io.coreraid.store.internal.journal.JournalCopy;
import io.coreraid.store.internal.layout.Placement;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Changes to the store's membership. */
public final class NodeAdmin {
  /** The node that was added, replaced or drained. */
  public record Result(int node, String path, long blocksMoved) {}

  private NodeAdmin() {}

  /** Makes a blank directory or a DataNode a further node. New groups use it at once. */
  public static Result add(Transaction transaction, String location) throws IOException {
    int id =
        transaction.view().nodes().members().stream().mapToInt(NodeSet.Member::id).max().orElse(-1)
            + 1;
    Cluster cluster = transaction.view().nodes().cluster();
    return cluster != null
        ? OnHdfs.enrol(transaction, cluster, id, location)
        : label(transaction, id, absolute(location), null);
  }

  /** Labels a blank directory as an offline node, whose old disk then no longer counts. */
  public static Result replace(Transaction transaction, String node, @Nullable String location)
      throws IOException {
    NodeSet.Member member = transaction.view().nodes().find(node);
    Cluster cluster = transaction.view().nodes().cluster();
    String place =
        location == null
            ? member.location()
            : cluster != null ? location : absolute(location).toString();
    if (member.problem() != null) {
      return cluster != null
          ? OnHdfs.enrol(transaction, cluster, member.id(), place)
          : label(transaction, member.id(), Path.of(place), member.path());
    }
    if (!place.equals(member.location())) {
      throw new StoreException.Refused(
          "node "
              + member.id()
              + " is online; to move off a disk that still works, use 'coreraid node add' and"
              + " 'coreraid node drain'");
    }
    return new Result(member.id(), place, 0);
  }

  /** Moves a node's blocks to others, rebuilding any that it cannot give, and removes the node. */
  public static Result drain(Steps steps, String node, Progress progress) throws IOException {
    NodeSet.Member member = steps.look(view -> requireSpare(view, node));
    int id = member.id();
    Rebuilder rebuilder = new Rebuilder(steps, progress);
    return steps.avoiding(
        id,
        () -> {
          for (Map.Entry<Long, Long> group :
              steps.look(view -> groupsOn(view, id, progress)).entrySet()) {
            rebuilder.submit(
                group.getKey(),
                group.getValue(),
                (transaction, entry) ->
                    Placement.spare(transaction, entry, id)
                        .map(other -> entry.withNodeReplaced(id, other))
                        .orElse(entry));
          }
          rebuilder.finish();
          steps.stepAlone(transaction -> remove(transaction, member));
          return new Result(
              id,
              member.location(),
              rebuilder.copied() + rebuilder.byXor() + rebuilder.byReedSolomon());
        });
  }

  private static NodeSet.Member requireSpare(View view, String node) throws IOException {
    NodeSet.Member member = view.nodes().find(node);
    int n = view.catalog().settings().shape().n();
    if (view.nodes().members().size() <= n) {
      throw new StoreException.Refused(
          "the code needs " + n + " nodes; add one with 'coreraid node add' first");
    }
    return member;
  }

  /** The stored bytes of each group that uses the node. */
  private static SortedMap<Long, Long> groupsOn(View view, int id, Progress progress)
      throws IOException {
    SortedMap<Long, Long> groups = new TreeMap<>();
    view.catalog()
        .forEachGroup(
            entry -> {
              if (entry.uses(id)) {
                groups.put(entry.id(), entry.group().storedBytes());
                progress.expect(
                    entry.group().blocks().values().stream()
                        .filter(block -> block.node() == id)
                        .mapToLong(Block::length)
                        .sum());
              }
            });
    return groups;
  }

  private static boolean remove(Transaction transaction, NodeSet.Member member) throws IOException {
    int id = member.id();
    requireSpare(transaction.view(), Integer.toString(id));
    for (long group : groupsOn(transaction.view(), id, Progress.NONE).keySet()) {
      // Unlike the walk, a look-up sees the moves of a dry run.
      if (transaction.catalog().group(group).uses(id)) {
        throw new StoreException.Refused(
            "node "
                + id
                + " stays, since group "
                + group
                + " has no other node with room or is beyond repair; see 'coreraid status'");
      }
    }
    transaction.catalog().removeNode(id);
    transaction.commit();
    Cluster cluster = transaction.view().nodes().cluster();
    if (cluster != null && !transaction.isDryRun()) {
      cluster.hdfs().discardMember(cluster.epoch(), id);
    }
    setMounts(transaction, null, member.path());
    return true;
  }

  /** Whoever asks cannot know where a service was started. */
  private static Path absolute(String path) throws StoreException {
    if (!path.startsWith("/") || path.indexOf(0) >= 0) {
      throw new StoreException.Invalid("a node's path must be absolute");
    }
    return Path.of(path).normalize();
  }

  private static Result label(
      Transaction transaction, int id, Path directory, @Nullable Path oldPath) throws IOException {
    View view = transaction.view();
    Path path = directory.toAbsolutePath().normalize();
    long store = view.catalog().settings().store();
    for (NodeSet.Member member : view.nodes().members()) {
      if (member.problem() == null && member.path().equals(path)) {
        throw new StoreException.Invalid(path + " is node " + member.id() + " already");
      }
    }
    Disks.requireApart(
        view.directory(),
        path,
        view.nodes().members().stream()
            .filter(member -> member.problem() == null || (oldPath == null && member.id() != id))
            .map(NodeSet.Member::path)
            .toList());
    Node node = view.environment().nodes().apply(path);
    Disks.requireBlankOrOurs(node, store);
    if (!transaction.isDryRun()) {
      requireNoMember(view, node);
      NodeEntry entry =
          new NodeEntry(id, transaction.random().nextLong(), view.directory().record(path));
      node.prepare();
      new Label(store, id, entry.disk()).write(node);
      new JournalCopy(node).wipe();
      setMounts(transaction, path, null);
      transaction.catalog().putNode(entry);
      transaction.commit();
      setMounts(transaction, path, oldPath);
    }
    return new Result(id, path.toString(), 0);
  }

  /** An offline member that has turned up somewhere new must not lose its label. */
  private static void requireNoMember(View view, Node node) throws IOException {
    Optional<Label> label;
    try {
      label = Label.read(node);
    } catch (StoreException.Corrupt e) {
      // A damaged label names no member, and is what is being replaced.
      return;
    }
    for (NodeEntry member : view.catalog().nodes()) {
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

  /** A path that is dropped stays if another member is there now. */
  private static void setMounts(
      Transaction transaction, @Nullable Path added, @Nullable Path dropped) throws IOException {
    if (transaction.isDryRun() || transaction.view().nodes().cluster() != null) {
      return;
    }
    View view = transaction.view();
    Set<Integer> members =
        transaction.catalog().nodes().stream().map(NodeEntry::id).collect(Collectors.toSet());
    List<Path> mounts = new ArrayList<>(view.directory().mounts());
    if (view.nodes().members().stream()
        .noneMatch(
            member ->
                members.contains(member.id())
                    && member.problem() == null
                    && member.path().equals(dropped))) {
      mounts.remove(dropped);
    }
    if (added != null) {
      mounts.add(added);
    }
    view.directory().setMounts(mounts);
  }
}
