package io.coreraid.cli.internal.objects;

import io.coreraid.cli.internal.console.Converters;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.objects.Edit;
import io.coreraid.store.internal.objects.Update;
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
public final class TruncateCommand extends EditCommand {
  @Option(
      names = "--size",
      paramLabel = "N",
      required = true,
      converter = Converters.Size.class,
      description = "The new size.")
  long size;

  @Override
  protected Outcome<Update.Result> change(Backend backend, Progress progress) throws IOException {
    return backend.edit(
        new Edit(bucket(), Address.in(view, name), Edit.Kind.TRUNCATE, size, strategy, null, null),
        Content.zeros(0),
        dryRun,
        progress);
  }
}
