package io.coreraid.cli;

import io.coreraid.store.internal.objects.Update;
import java.io.IOException;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code truncate}. */
@Command(
    name = "truncate",
    description = "Cut an object short, or lengthen it with zeros.",
    footer = {"%nExample:", "  coreraid truncate events.log --size 0"})
final class TruncateCommand extends EditCommand {
  @Option(
      names = "--size",
      paramLabel = "N",
      required = true,
      converter = Converters.Size.class,
      description = "The new size.")
  long size;

  @Override
  Update.Result edit(Update update) throws IOException {
    return update.truncate(size);
  }
}
