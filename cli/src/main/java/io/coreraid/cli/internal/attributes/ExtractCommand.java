package io.coreraid.cli.internal.attributes;

import io.coreraid.cli.internal.command.OperationCommand;
import io.coreraid.cli.internal.console.ExitCodes;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.client.internal.api.SpatialApi;
import io.coreraid.spatial.internal.ingest.ExifExtraction;
import io.coreraid.store.internal.health.Health;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code attr extract}. */
@Command(
    name = "extract",
    description = "Set location and taken from the EXIF of photos.",
    footer = {"%nExample:", "  coreraid attr extract photos/"})
final class ExtractCommand extends OperationCommand<ExifExtraction.Extracted> {
  @Parameters(
      paramLabel = "PREFIX",
      arity = "0..1",
      description = "Only names that start with this.")
  @Nullable String prefix;

  @Option(names = "--overwrite", description = "Replace values that are set already.")
  boolean overwrite;

  @Override
  protected Operation<ExifExtraction.Extracted> operation() {
    return new SpatialApi.Extract(bucket(), prefix, overwrite);
  }

  @Override
  protected Report describe(ExifExtraction.Extracted result) {
    return new Report(
            result,
            "changed "
                + result.changed()
                + " of "
                + Text.count(result.objects(), "object")
                + (result.unreadable() > 0
                    ? "; " + result.unreadable() + " could not be read"
                    : ""))
        .exit(result.unreadable() > 0 ? ExitCodes.of(Health.DATA_LOST) : ExitCodes.DONE);
  }
}
