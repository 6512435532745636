package io.coreraid.cli.internal.objects;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.ExitCodes;
import io.coreraid.cli.internal.console.OnInterrupt;
import io.coreraid.cli.internal.console.ProgressDisplay;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.cli.internal.versions.VersionOptions;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.Export;
import io.coreraid.store.internal.objects.Download;
import io.coreraid.store.internal.views.AccessView;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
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
public final class GetCommand extends StoreCommand {
  @Option(
      names = {"-r", "--recursive"},
      description = "Everything under NAME/; '' is the whole bucket.")
  boolean recursive;

  @Parameters(index = "0", paramLabel = "NAME", description = "The object or directory.")
  String name;

  @Parameters(index = "1", paramLabel = "DEST", description = "Where to write it; - is stdout.")
  String destination;

  @Mixin VersionOptions version;

  @Option(
      names = "--view",
      paramLabel = "VIEW",
      description = "scan reads far ahead, and random only what is asked.")
  AccessView view = AccessView.DEFAULT;

  @Override
  public Integer call() throws IOException {
    Backend backend = backend();
    Download download =
        (recursive
                ? Download.tree(bucket(), name)
                : Download.object(bucket(), name, "add -r to get all that is in it"))
            .with(view, version.choice());
    if (!recursive && List.of("-", "/dev/stdout").contains(destination)) {
      return noteTraffic(
          backend.download(
              download, (object, body) -> body.writeTo(terminal().out()), Progress.NONE));
    }
    Path path = Path.of(destination);
    if (!recursive && destination.endsWith("/") && !Files.isDirectory(path)) {
      throw new NoSuchFileException(destination);
    }
    Report report;
    try (ProgressDisplay bar = bar()) {
      Export export = new Export(this::warn, bar);
      OnInterrupt onInterrupt = new OnInterrupt(export::abandon);
      try (onInterrupt) {
        long bytesRead =
            backend.download(
                download.forFiles(),
                recursive ? export.toTree(name, path) : export.toFile(path),
                bar);
        report = describe(export.finish()).withTraffic(bytesRead, 0);
      }
    }
    return summarise(report);
  }

  private Report describe(Export.Result result) {
    int failures = result.unrecoverable().size() + result.refused().size();
    Report report =
        new Report(
            result,
            "wrote "
                + Text.count(result.objects(), "file")
                + ", "
                + Sizes.format(result.bytes())
                + ", to "
                + destination
                + (failures > 0 ? "; could not write " + failures : ""));
    return failures == 0
        ? report
        : report.exit(result.unrecoverable().isEmpty() ? ExitCodes.FAILED : ExitCodes.DATA_LOST);
  }
}
