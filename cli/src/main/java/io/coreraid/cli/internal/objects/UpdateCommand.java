package io.coreraid.cli.internal.objects;

import static java.util.Objects.requireNonNull;

import io.coreraid.cli.internal.console.Converters;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.objects.Edit;
import io.coreraid.store.internal.objects.Update;
import java.io.IOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code update}. */
@Command(
    name = "update",
    description = "Change part of an object in place.",
    footer = {
      "%nExamples:",
      "  coreraid update disk.img --offset 1MiB --data patch.bin",
      "  coreraid update disk.img --from ./disk.img --dry-run"
    })
public final class UpdateCommand extends EditCommand {
  @Option(
      names = "--offset",
      paramLabel = "N",
      converter = Converters.Size.class,
      description = "Where the data goes; at most the object's size.")
  @Nullable Long offset;

  @Option(names = "--data", paramLabel = "FILE", description = "The new bytes; - is stdin.")
  @Nullable Path data;

  @Option(
      names = "--from",
      paramLabel = "FILE",
      description = "Make the object equal to FILE, rewriting only what differs.")
  @Nullable Path from;

  @Override
  public Integer call() throws IOException {
    if (from != null ? offset != null || data != null : offset == null || data == null) {
      throw misuse("give either --offset N with --data FILE, or --from FILE");
    }
    return super.call();
  }

  @Override
  protected Outcome<Update.Result> change(Backend backend, Progress progress) throws IOException {
    return from != null
        ? edit(backend, Edit.Kind.MATCH, 0, from, progress)
        : edit(backend, Edit.Kind.WRITE, requireNonNull(offset), requireNonNull(data), progress);
  }
}
