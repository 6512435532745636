package io.coreraid.cli.internal.objects;

import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.Converters;
import io.coreraid.cli.internal.versions.VersionOptions;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.objects.Download;
import io.coreraid.store.internal.views.AccessView;
import java.io.IOException;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code cat}. */
@Command(
    name = "cat",
    description = "Write an object to stdout.",
    footer = {"%nExample:", "  coreraid cat disk.img --offset 1MiB --length 512 | xxd"})
public final class CatCommand extends StoreCommand {
  @Parameters(paramLabel = "NAME", description = "The object.")
  String name;

  @Option(
      names = "--offset",
      paramLabel = "N",
      converter = Converters.Size.class,
      description = "Where to start.")
  long offset;

  @Option(
      names = "--length",
      paramLabel = "N",
      converter = Converters.Size.class,
      description = "The most to write.")
  long length = Long.MAX_VALUE;

  @Mixin VersionOptions version;

  @Option(
      names = "--view",
      paramLabel = "VIEW",
      description = "scan reads far ahead, and random only what is asked.")
  AccessView view = AccessView.DEFAULT;

  @Override
  public Integer call() throws IOException {
    Download range =
        new Download(bucket(), name, false, offset, length, "see 'coreraid ls'", null)
            .with(view, version.choice());
    return noteTraffic(
        backend().download(range, (object, body) -> body.writeTo(terminal().out()), Progress.NONE));
  }
}
