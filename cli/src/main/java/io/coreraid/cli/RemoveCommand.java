package io.coreraid.cli;

import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.operations.Task;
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

  @Override
  Task<Names.Count> task() {
    return new Task.Remove(bucket(), name, recursive);
  }

  @Override
  Report describe(Names.Count removed) {
    return new Report(
        removed,
        "removed "
            + name
            + ": "
            + Text.count(removed.objects(), "object")
            + ", "
            + Text.size(removed.bytes()));
  }
}
