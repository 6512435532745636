package io.coreraid.cli;

import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.operations.Task;
import java.io.IOException;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/** {@code mv}. */
@Command(
    name = "mv",
    description = {
      "Rename an object or a directory.",
      "An object of the new name is replaced; a directory needs a name that is free."
    },
    footer = {"%nExample:", "  coreraid mv photos archive/2026"})
final class MoveCommand extends TaskCommand<Names.Count> {
  @Parameters(index = "0", paramLabel = "OLD", description = "The object or directory.")
  String from;

  @Parameters(index = "1", paramLabel = "NEW", description = "Its new name.")
  String to;

  @Override
  Task<Names.Count> task() throws IOException {
    checkNewName(to);
    return new Task.Move(bucket(), from, to);
  }

  @Override
  Report describe(Names.Count moved) {
    return new Report(moved, "moved " + Text.count(moved.objects(), "object") + " to " + to);
  }
}
