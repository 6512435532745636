package io.coreraid.cli.internal.objects;

import io.coreraid.client.internal.backend.Backend;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.objects.Edit;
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
public final class AppendCommand extends EditCommand {
  @Parameters(index = "1", paramLabel = "FILE", description = "The new bytes; - is stdin.")
  Path data;

  @Override
  protected Outcome<Update.Result> change(Backend backend, Progress progress) throws IOException {
    return edit(backend, Edit.Kind.APPEND, 0, data, progress);
  }
}
