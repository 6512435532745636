package io.coreraid.store.internal.membership;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.NodeEntry;
import io.coreraid.store.internal.engine.GroupWalk;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.engine.Snapshots;
import io.coreraid.store.internal.engine.Steps;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.layout.Placement;
import io.coreraid.store.internal.nodes.NodeSet;
import io.coreraid.store.internal.repair.Rebuilder;
import java.io.IOException;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** Changes to the store's membership. */
public final class NodeAdmin {
  /** The node that was added, replaced or drained. */
  public record Result(int node, String path, long blocksMoved) {}

  private NodeAdmin() {}

  /** Adds a member while nothing else changes the store, and copies the journal to the new node. */
  public static Result add(OperationContext context, String location) throws IOException {
    return settled(context, context.changeAlone(transaction -> add(transaction, location)));
  }

  /** Adds the blank node at a location as a new member. New groups use it at once. */
  public static Result add(Transaction transaction, String location) throws IOException {
    NodeSet nodes = transaction.snapshot().nodes();
    int id = nodes.members().stream().mapToInt(NodeSet.Member::id).max().orElse(-1) + 1;
    return enrol(transaction, id, nodes.provider().checkLocation(location));
  }

  /** Replaces a member, even if most nodes are offline, and copies the journal to the new node. */
  public static Result replace(OperationContext context, String node, @Nullable String location)
      throws IOException {
    return settled(
        context, context.changeWithSurvivors(transaction -> replace(transaction, node, location)));
  }

  /**
   * Puts a blank node in the place of an offline member. The member's old disk is no longer
   * accepted if it comes back.
   */
  public static Result replace(Transaction transaction, String node, @Nullable String location)
      throws IOException {
    NodeSet nodes = transaction.snapshot().nodes();
    NodeSet.Member member = nodes.find(node);
    String place = location == null ? member.location() : nodes.provider().checkLocation(location);
    if (member.problem() != null) {
      return enrol(transaction, member.id(), place);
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

  /**
   * Moves a node's blocks to other nodes, rebuilding the blocks that cannot be read, and then
   * removes the node from the store.
   */
  public static Result drain(Steps steps, String node, Progress progress) throws IOException {
    NodeSet.Member member = steps.query(snapshot -> requireSpare(snapshot, node));
    int id = member.id();
    Rebuilder rebuilder = new Rebuilder(steps, progress);
    return steps.avoiding(
        id,
        () -> {
          for (Map.Entry<Long, Long> group : groupsOn(steps, id, progress).entrySet()) {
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

  private static NodeSet.Member requireSpare(Snapshot snapshot, String node) throws IOException {
    NodeSet.Member member = snapshot.nodes().find(node);
    Shape shape = snapshot.catalog().settings().shape();
    int n = shape.n();
    if (member.tier().equals(snapshot.nodes().mainTier(shape))
        && snapshot.nodes().inTier(member.tier()).size() <= n) {
      throw new StoreException.Refused(
          "the code needs " + n + " nodes; add one with 'coreraid node add' first");
    }
    return member;
  }

  /** Stored bytes by group id, for the groups that use the node. */
  private static SortedMap<Long, Long> groupsOn(Snapshots store, int id, Progress progress)
      throws IOException {
    SortedMap<Long, Long> groups = new TreeMap<>();
    GroupWalk.some(
        store,
        store.query(
            snapshot -> snapshot.catalog().secondaryIndex().groupsOn(id, 0, Integer.MAX_VALUE)),
        (snapshot, entry) -> {
          // The index does not show what a dry run has moved.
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
    requireSpare(transaction.snapshot(), Integer.toString(id));
    SortedMap<Long, Long> left = groupsOn(transaction.snapshot(), id, Progress.NONE);
    if (!left.isEmpty()) {
      throw new StoreException.Refused(
          "node "
              + id
              + " stays, since group "
              + left.firstKey()
              + " has no other node with room or is beyond repair; see 'coreraid status'");
    }
    transaction.catalog().removeNode(id);
    transaction.commit();
    if (!transaction.isDryRun()) {
      NodeSet nodes = transaction.snapshot().nodes();
      nodes.provider().retire(nodes, member);
    }
    return true;
  }

  private static Result enrol(Transaction transaction, int id, String location) throws IOException {
    NodeSet nodes = transaction.snapshot().nodes();
    Pipeline.Receiver<NodeEntry> commit =
        entry -> {
          transaction.catalog().putNode(entry);
          transaction.commit();
        };
    return new Result(
        id,
        nodes
            .provider()
            .enrol(nodes, transaction.catalog(), id, location, transaction.isDryRun(), commit),
        0);
  }

  /**
   * Runs an empty transaction, because a node that has just joined gets its copy of the journal
   * when the next transaction begins.
   */
  private static Result settled(OperationContext context, Result result) throws IOException {
    return context.changeWithSurvivors(transaction -> result);
  }
}
