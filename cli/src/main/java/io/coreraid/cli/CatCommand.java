package io.coreraid.cli;

import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Progress;
import io.coreraid.store.internal.engine.View;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.ObjectReader;
import java.io.IOException;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code cat}. */
@Command(
    name = "cat",
    description = "Write an object to stdout.",
    footer = {"%nExample:", "  coreraid cat disk.img --offset 1MiB --length 512 | xxd"})
final class CatCommand extends StoreCommand {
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

  @Override
  public Integer call() throws IOException {
    try (View view = engine().read()) {
      ObjectEntry object = Names.file(view.catalog(), bucket(), name, "see 'coreraid ls'");
      new ObjectReader(view, Progress.NONE).read(object, offset, length, terminal().out());
      return noteTraffic(view);
    }
  }
}
