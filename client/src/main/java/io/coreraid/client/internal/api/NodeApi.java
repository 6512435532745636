package io.coreraid.client.internal.api;

import io.coreraid.store.internal.engine.Run;
import io.coreraid.store.internal.engine.View;
import io.coreraid.store.internal.health.Status;
import io.coreraid.store.internal.membership.NodeAdmin;
import io.coreraid.store.internal.membership.Rebalance;
import io.coreraid.store.internal.schema.Doc;
import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The store's members. */
public final class NodeApi {
  private NodeApi() {}

  /** The nodes. */
  public record Nodes(List<Status.NodeInfo> nodes) {}

  @Route(at = "GET nodes", summary = "The nodes")
  public record ListNodes() implements Operation.Query<Nodes> {
    @Override
    public Nodes in(View view) throws IOException {
      return new Nodes(Status.nodes(view));
    }
  }

  @Route(at = "POST nodes/add", summary = "Label an empty directory as a further node")
  public record AddNode(@Doc("On the service's machine; on HDFS, a DataNode's address") String path)
      implements Operation<NodeAdmin.Result> {
    @Override
    public NodeAdmin.Result run(Run run) throws IOException {
      return NodeAdmin.add(run, path);
    }
  }

  @Route(at = "POST nodes/replace", summary = "Label a blank disk as a lost node")
  public record ReplaceNode(
      @Doc("Its id or directory") String node,
      @Doc("By default, where it was") @Nullable String path)
      implements Operation<NodeAdmin.Result> {
    @Override
    public NodeAdmin.Result run(Run run) throws IOException {
      return NodeAdmin.replace(run, node, path);
    }
  }

  @Route(at = "POST jobs/drain", summary = "Move a node's blocks to the others, and remove it")
  public record DrainNode(@Doc("Its id or directory") String node)
      implements Operation.LongRunning<NodeAdmin.Result> {
    @Override
    public NodeAdmin.Result run(Run run) throws IOException {
      return run.inSteps(steps -> NodeAdmin.drain(steps, node, run.progress()));
    }
  }

  @Route(at = "POST jobs/rebalance", summary = "Even out the nodes")
  public record RebalanceNodes() implements Operation.LongRunning<Rebalance.Result> {
    @Override
    public Rebalance.Result run(Run run) throws IOException {
      return run.inSteps(steps -> Rebalance.run(steps, run.progress()));
    }
  }
}
