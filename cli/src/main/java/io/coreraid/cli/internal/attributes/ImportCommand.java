package io.coreraid.cli.internal.attributes;

import io.coreraid.cli.internal.command.ChangeCommand;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.client.internal.api.SpatialApi;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.error.StoreException;
import io.coreraid.spatial.internal.ingest.CsvImport;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.env.Progress;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code attr import}. */
@Command(
    name = "import",
    description = {
      "Set attributes from a CSV file, all or none.",
      "The column 'name' names the objects, and the other headers are KEY or KEY:TYPE. An empty"
          + " cell changes nothing."
    },
    footer = {"%nExample:", "  coreraid attr import places.csv"})
final class ImportCommand extends ChangeCommand<CsvImport.Imported> {
  @Parameters(paramLabel = "FILE", description = "The CSV file, or - for standard input.")
  Path file;

  @Option(
      names = "--encoding",
      paramLabel = "NAME",
      description = "For a file that is not UTF-8, UTF-16 or windows-1252.")
  @Nullable String encoding;

  @Override
  protected Outcome<CsvImport.Imported> change(Backend backend, Progress progress)
      throws IOException {
    if (Files.isDirectory(file)) {
      throw new StoreException.Invalid(file + " is a directory, not a file");
    }
    try (InputStream in =
        file.toString().equals("-") ? terminal().in() : Files.newInputStream(file)) {
      return backend.importCsv(new SpatialApi.ImportCsv(bucket(), encoding, dryRun), in);
    } catch (StoreException.Invalid e) {
      throw new StoreException.Invalid(file + ": " + e.getMessage() + "; nothing was changed");
    }
  }

  @Override
  protected Report describe(CsvImport.Imported result) {
    if (encoding == null && !result.encoding().startsWith("UTF")) {
      warn(
          file
              + " is not UTF-8, and was read as "
              + result.encoding()
              + "; --encoding names another");
    }
    return new Report(result, AttributeChangeCommand.summary(result.objects(), result.changed()));
  }
}
