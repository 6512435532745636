package io.coreraid.cli.internal.objects;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.cli.internal.command.OperationCommand;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.api.ObjectApi;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.client.internal.api.VersionApi;
import io.coreraid.store.internal.objects.Names;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code rm}. */
@Command(
    name = "rm",
    description = "Remove an object or a tree.",
    footer = {"%nExample:", "  coreraid rm -r photos --dry-run"})
public final class RemoveCommand extends OperationCommand<Names.Count> {
  @Option(
      names = {"-r", "--recursive"},
      description = "Also everything under NAME/.")
  boolean recursive;

  @Parameters(paramLabel = "NAME", description = "The object or directory.")
  String name;

  @Option(names = "--version", paramLabel = "ID", description = "Erase this version, for good.")
  @Nullable String version;

  @Override
  protected Operation<Names.Count> operation() {
    if (version != null && recursive) {
      throw misuse("--version names a version of one object");
    }
    return version != null
        ? new VersionApi.Erase(bucket(), name, version)
        : new ObjectApi.Remove(bucket(), name, recursive);
  }

  @Override
  protected Report describe(Names.Count removed) {
    return new Report(
        removed,
        "removed "
            + (version == null ? "" : "version " + version + " of ")
            + name
            + ": "
            + Text.count(removed.objects(), "object")
            + ", "
            + Sizes.format(removed.bytes()));
  }
}
