package io.coreraid.cli.internal.store;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.cli.internal.command.OperationCommand;
import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.api.NodeApi;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.store.internal.health.Status;
import io.coreraid.store.internal.membership.NodeAdmin;
import io.coreraid.store.internal.membership.Rebalance;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/** {@code node} and its verbs. */
@Command(
    name = "node",
    description = "List, add, replace, drain and rebalance nodes.",
    synopsisSubcommandLabel = "COMMAND",
    subcommands = {
      NodeCommand.Ls.class,
      NodeCommand.Add.class,
      NodeCommand.Replace.class,
      NodeCommand.Drain.class,
      NodeCommand.RebalanceNodes.class
    },
    footer = {"%nExample:", "  coreraid node add /mnt/new/raid && coreraid node drain 2"})
public final class NodeCommand {
  /** {@code node ls}. */
  @Command(
      name = "ls",
      description = "List the nodes.",
      footer = {"%nExample:", "  coreraid node ls --json"})
  static final class Ls extends StoreCommand {
    @Override
    public Integer call() throws IOException {
      List<Status.NodeInfo> nodes = backend().query(new NodeApi.ListNodes()).nodes();
      List<List<String>> table =
          new ArrayList<>(List.of(List.of("id", "state", "blocks", "stored", "free", "path")));
      for (Status.NodeInfo node : nodes) {
        table.add(
            List.of(
                Integer.toString(node.id()),
                node.state(),
                Long.toString(node.blocks()),
                Sizes.format(node.storedBytes()),
                node.problem() == null ? Sizes.format(node.freeBytes()) : "-",
                node.path() + (node.problem() == null ? "" : " (" + node.problem() + ")")));
      }
      return show(new Report(Map.of("nodes", nodes), Text.table(table)));
    }
  }

  /** {@code node add}. */
  @Command(
      name = "add",
      description = "Add an empty directory as a node.",
      footer = {"%nExample:", "  coreraid node add /mnt/new/raid"})
  static final class Add extends OperationCommand<NodeAdmin.Result> {
    @Parameters(
        paramLabel = "DIR",
        description = "The directory; on HDFS, the DataNode's HOST:PORT.")
    String directory;

    @Override
    protected Operation<NodeAdmin.Result> operation() throws IOException {
      return new NodeApi.AddNode(location(this, directory));
    }

    @Override
    protected Report describe(NodeAdmin.Result result) {
      return new Report(
          result,
          "added node "
              + result.node()
              + " at "
              + result.path()
              + "; 'coreraid node rebalance' moves blocks there");
    }
  }

  /** {@code node replace}. */
  @Command(
      name = "replace",
      description = "Label a blank disk as a node that was lost.",
      footer = {"%nExample:", "  coreraid node replace 4 /mnt/new/raid && coreraid repair"})
  static final class Replace extends OperationCommand<NodeAdmin.Result> {
    @Parameters(index = "0", paramLabel = "NODE", description = "Its id or directory.")
    String node;

    @Parameters(
        index = "1",
        paramLabel = "DIR",
        arity = "0..1",
        description = "The new directory (default: where the node was).")
    @Nullable String directory;

    @Override
    protected Operation<NodeAdmin.Result> operation() throws IOException {
      return new NodeApi.ReplaceNode(
          idOrLocation(this, node), directory == null ? null : location(this, directory));
    }

    @Override
    protected Report describe(NodeAdmin.Result result) {
      return new Report(
          result,
          "node " + result.node() + " is online at " + result.path() + "; next: coreraid repair");
    }
  }

  /** {@code node drain}. */
  @Command(
      name = "drain",
      description = "Move a node's blocks to the others, and remove it.",
      footer = {"%nExample:", "  coreraid node drain /mnt/old/raid"})
  static final class Drain extends OperationCommand<NodeAdmin.Result> {
    @Parameters(paramLabel = "NODE", description = "Its id or directory.")
    String node;

    @Override
    protected Operation<NodeAdmin.Result> operation() throws IOException {
      return new NodeApi.DrainNode(idOrLocation(this, node));
    }

    @Override
    protected Report describe(NodeAdmin.Result result) {
      return new Report(
          result,
          "moved "
              + Text.count(result.blocksMoved(), "block")
              + "; the store no longer uses "
              + result.path());
    }
  }

  /** {@code node rebalance}. */
  @Command(
      name = "rebalance",
      description = "Even out how full the nodes are.",
      footer = {"%nExample:", "  coreraid node rebalance --dry-run"})
  static final class RebalanceNodes extends OperationCommand<Rebalance.Result> {
    @Override
    protected Operation<Rebalance.Result> operation() {
      return new NodeApi.RebalanceNodes();
    }

    @Override
    protected Report describe(Rebalance.Result result) {
      return new Report(result, "moved " + Text.count(result.blocksMoved(), "block"));
    }
  }

  private static String idOrLocation(StoreCommand command, String node) throws IOException {
    return node.matches("\\d+") ? node : location(command, node);
  }

  /**
   * Returns a DataNode's address unchanged, or a directory as an absolute path, because a service
   * may have a different working directory.
   */
  private static String location(StoreCommand command, String given) throws IOException {
    return command.backend().isOnHdfs() ? given : Path.of(given).toAbsolutePath().toString();
  }
}
