package io.coreraid.cli;

import io.coreraid.store.internal.engine.Progress;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.objects.Names;
import java.io.IOException;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code rm}. */
@Command(
    name = "rm",
    description = "Remove an object or a tree.",
    footer = {"%nExample:", "  coreraid rm -r photos --dry-run"})
final class RemoveCommand extends ChangeCommand {
  @Option(
      names = {"-r", "--recursive"},
      description = "Also everything under NAME/.")
  boolean recursive;

  @Parameters(paramLabel = "NAME", description = "The object or directory.")
  String name;

  @Override
  Report change(Transaction transaction, Progress progress) throws IOException {
    Names.Count removed = Names.remove(transaction, bucket(), name, recursive);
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
