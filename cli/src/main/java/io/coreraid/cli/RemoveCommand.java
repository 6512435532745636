package io.coreraid.cli;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.operations.Task;
import io.coreraid.store.internal.operations.VersionTasks;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code rm}. */
@Command(
    name = "rm",
    description = "Remove an object or a tree.",
    footer = {"%nExample:", "  coreraid rm -r photos --dry-run"})
final class RemoveCommand extends TaskCommand<Names.Count> {
  @Option(
      names = {"-r", "--recursive"},
      description = "Also everything under NAME/.")
  boolean recursive;

  @Parameters(paramLabel = "NAME", description = "The object or directory.")
  String name;

  @Option(names = "--version", paramLabel = "ID", description = "Erase this version, for good.")
  @Nullable String version;

  @Override
  Task<Names.Count> task() {
    if (version != null && recursive) {
      throw misuse("--version names a version of one object");
    }
    return version != null
        ? new VersionTasks.Erase(bucket(), name, version)
        : new Task.Remove(bucket(), name, recursive);
  }

  @Override
  Report describe(Names.Count removed) {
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
