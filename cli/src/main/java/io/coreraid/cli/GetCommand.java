package io.coreraid.cli;

import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Progress;
import io.coreraid.store.internal.engine.View;
import io.coreraid.store.internal.files.Export;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.ObjectReader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code get}. */
@Command(
    name = "get",
    description = "Write an object to a file, or a tree into a directory.",
    footer = {
      "%nExamples:",
      "  coreraid get report.pdf copy.pdf",
      "  coreraid get -r photos restored"
    })
final class GetCommand extends StoreCommand {
  @Option(
      names = {"-r", "--recursive"},
      description = "Everything under NAME/; '' is the whole bucket.")
  boolean recursive;

  @Parameters(index = "0", paramLabel = "NAME", description = "The object or directory.")
  String name;

  @Parameters(index = "1", paramLabel = "DEST", description = "Where to write it; - is stdout.")
  String destination;

  @Override
  public Integer call() throws IOException {
    Report report;
    try (View view = engine().read();
        Bar bar = bar()) {
      Export.Result result;
      if (recursive || !List.of("-", "/dev/stdout").contains(destination)) {
        result = export(view, bar);
      } else {
        ObjectEntry object = object(view);
        new ObjectReader(view, Progress.NONE).read(object, 0, object.size(), terminal().out());
        return noteTraffic(view);
      }
      int failures = result.unrecoverable().size() + result.refused().size();
      report =
          new Report(
                  result,
                  "wrote "
                      + Text.count(result.objects(), "file")
                      + ", "
                      + Text.size(result.bytes())
                      + ", to "
                      + destination
                      + (failures > 0 ? "; could not write " + failures : ""))
              .withTraffic(view.io().bytesRead(), 0);
      if (failures > 0) {
        report.exit(result.unrecoverable().isEmpty() ? ExitCodes.FAILED : ExitCodes.DATA_LOST);
      }
    }
    return summarise(report);
  }

  private Export.Result export(View view, Progress progress) throws IOException {
    Path path = Path.of(destination);
    if (!recursive && destination.endsWith("/") && !Files.isDirectory(path)) {
      throw new NoSuchFileException(destination);
    }
    Export export = new Export(view, progress);
    OnInterrupt onInterrupt = new OnInterrupt(export::abandon);
    try (onInterrupt) {
      return recursive ? export.tree(bucket(), name, path) : export.file(object(view), path);
    }
  }

  private ObjectEntry object(View view) throws IOException {
    return Names.file(view.catalog(), bucket(), name, "add -r to get all that is in it");
  }
}
