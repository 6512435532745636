package io.coreraid.cli.internal.objects;

import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.codec.model.Cell;
import java.io.IOException;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/** {@code block}. */
@Command(
    name = "block",
    description = "Write one block's current bytes to stdout.",
    footer = {"%nExample:", "  coreraid block 0 3 0 | sha256sum"})
public final class BlockCommand extends StoreCommand {
  @Parameters(index = "0", paramLabel = "GROUP", description = "As stat shows it.")
  long group;

  @Parameters(index = "1", paramLabel = "ROW", description = "From 0; row T is the XOR row.")
  int row;

  @Parameters(index = "2", paramLabel = "COLUMN", description = "From 0; parity starts at K.")
  int column;

  @Override
  public Integer call() throws IOException {
    return noteTraffic(backend().block(group, new Cell(row, column), terminal().out()));
  }
}
