package io.coreraid.cli.internal.objects;

import io.coreraid.cli.internal.command.OperationCommand;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.api.ObjectApi;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.store.internal.objects.Names;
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
public final class MoveCommand extends OperationCommand<Names.Count> {
  @Parameters(index = "0", paramLabel = "OLD", description = "The object or directory.")
  String from;

  @Parameters(index = "1", paramLabel = "NEW", description = "Its new name.")
  String to;

  @Override
  protected Operation<Names.Count> operation() throws IOException {
    checkNewName(to);
    return new ObjectApi.Move(bucket(), from, to);
  }

  @Override
  protected Report describe(Names.Count moved) {
    return new Report(moved, "moved " + Text.count(moved.objects(), "object") + " to " + to);
  }
}
