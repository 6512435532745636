package io.coreraid.cli;

import io.coreraid.store.internal.objects.Update;
import java.io.IOException;
import java.nio.file.Path;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/** {@code append}. */
@Command(
    name = "append",
    description = "Add bytes to the end of an object.",
    footer = {"%nExample:", "  date | coreraid append events.log -"})
final class AppendCommand extends EditCommand {
  @Parameters(index = "1", paramLabel = "FILE", description = "The new bytes; - is stdin.")
  Path data;

  @Override
  Update.Result edit(Update update) throws IOException {
    return write(update, update.end(), data);
  }
}
