package io.coreraid.client.internal.api;

import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.health.Status;
import io.coreraid.store.internal.membership.NodeAdmin;
import io.coreraid.store.internal.membership.Rebalance;
import io.coreraid.store.internal.schema.Doc;
import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The requests that list, add, replace, drain and rebalance a store's nodes. */
public final class NodeApi {
  private NodeApi() {}

  /** The state of each of the store's nodes. */
  public record Nodes(List<Status.NodeInfo> nodes) {}

  @Route(at = "GET nodes", summary = "The nodes")
  public record ListNodes() implements Operation.Query<Nodes> {
    @Override
    public Nodes in(Snapshot snapshot) throws IOException {
      return new Nodes(Status.nodes(snapshot));
    }
  }

  @Route(at = "POST nodes/add", summary = "Label an empty directory as a further node")
  public record AddNode(@Doc("On the service's machine; on HDFS, a DataNode's address") String path)
      implements Operation<NodeAdmin.Result> {
    @Override
    public NodeAdmin.Result run(OperationContext context) throws IOException {
      return NodeAdmin.add(context, path);
    }
  }

  @Route(at = "POST nodes/replace", summary = "Label a blank disk as a lost node")
  public record ReplaceNode(
      @Doc("Its id or directory") String node,
      @Doc("By default, where it was") @Nullable String path)
      implements Operation<NodeAdmin.Result> {
    @Override
    public NodeAdmin.Result run(OperationContext context) throws IOException {
      return NodeAdmin.replace(context, node, path);
    }
  }

  @Route(at = "POST jobs/drain", summary = "Move a node's blocks to the others, and remove it")
  public record DrainNode(@Doc("Its id or directory") String node)
      implements Operation.LongRunning<NodeAdmin.Result> {
    @Override
    public NodeAdmin.Result run(OperationContext context) throws IOException {
      return context.inSteps(steps -> NodeAdmin.drain(steps, node, context.progress()));
    }
  }

  @Route(at = "POST jobs/rebalance", summary = "Even out the nodes")
  public record RebalanceNodes() implements Operation.LongRunning<Rebalance.Result> {
    @Override
    public Rebalance.Result run(OperationContext context) throws IOException {
      return context.inSteps(steps -> Rebalance.run(steps, context.progress()));
    }
  }
}
