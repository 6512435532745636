package io.coreraid.cli.internal.store;

import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.access.ServiceFile;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.provider.HdfsProvider;
import io.coreraid.hdfs.internal.remote.PluginTls;
import io.coreraid.service.internal.access.StoreCa;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.setup.Recover;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code recover}. */
@Command(
    name = "recover",
    description = {
      "Rebuild a lost or damaged catalog from the nodes.",
      "A sound catalog is kept, and learns where the nodes are now."
    },
    footer = {"%nExample:", "  coreraid recover --store /srv/store --node /mnt/*/raid"})
public final class RecoverCommand extends StoreCommand {
  @Option(
      names = "--node",
      paramLabel = "DIR",
      arity = "1..*",
      description = "A node's directory, besides those that the store still knows.")
  List<Path> nodes = new ArrayList<>();

  @Option(
      names = "--hdfs",
      paramLabel = "URI",
      description = "The store's directory in HDFS. Any RaidNode that holds it is fenced off.")
  @Nullable String hdfs;

  @Option(names = "--dry-run", description = "Check the nodes and change nothing.")
  boolean dryRun;

  @Override
  public Integer call() throws IOException {
    if (!dryRun && ServiceFile.find(engine().directory()).isPresent()) {
      throw new StoreException.Busy("a service holds the store; stop it first");
    }
    if (hdfs != null && !nodes.isEmpty()) {
      throw misuse("give --hdfs or --node, not both");
    }
    Engine engine = engine();
    StoreDirectory store = engine.directory();
    Recover.Result result =
        hdfs == null
            ? Recover.run(engine, nodes, dryRun)
            : Recover.run(
                engine, HdfsProvider.at(hdfs, store, engine.environment()), nodes, dryRun);
    if (!dryRun && HdfsProvider.provides(store) && !Files.exists(PluginTls.keyFile(store.path()))) {
      new StoreCa(store).issueForPlugins();
      warn(
          "made a new "
              + PluginTls.keyFile(store.path())
              + "; DataNodes' plugins need this one, or put the old one here");
    }
    Report report =
        new Report(
            result,
            (result.rebuilt() ? "rebuilt" : "kept")
                + " the catalog of "
                + result.store()
                + " at commit "
                + result.commit()
                + "; found "
                + Text.count(result.nodesFound(), "node")
                + "; next: coreraid status");
    return dryRun ? show(report.asDryRun(List.of())) : summarise(report);
  }
}
