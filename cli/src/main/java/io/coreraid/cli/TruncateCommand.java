package io.coreraid.cli;

import io.coreraid.store.internal.engine.Progress;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.store.internal.operations.Backend;
import io.coreraid.store.internal.operations.Edit;
import io.coreraid.store.internal.operations.Outcome;
import io.coreraid.store.internal.views.Address;
import io.coreraid.update.internal.Content;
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
  Outcome<Update.Result> change(Backend backend, Progress progress) throws IOException {
    return backend.edit(
        new Edit(bucket(), Address.in(view, name), Edit.Kind.TRUNCATE, size, strategy, null, null),
        Content.zeros(0),
        dryRun,
        progress);
  }
}
