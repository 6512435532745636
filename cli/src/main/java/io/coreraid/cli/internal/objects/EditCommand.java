package io.coreraid.cli.internal.objects;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.cli.internal.command.ChangeCommand;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.LocalFile;
import io.coreraid.store.internal.objects.Edit;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.store.internal.views.AccessView;
import io.coreraid.store.internal.views.Address;
import io.coreraid.update.internal.Strategy;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.ArrayList;
import java.util.List;
import java.util.StringJoiner;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** A command that changes the content of one object. */
abstract class EditCommand extends ChangeCommand<Update.Result> {
  @Parameters(index = "0", paramLabel = "NAME", description = "The object.")
  String name;

  @Option(
      names = "--strategy",
      paramLabel = "HOW",
      description = "How to update parity: auto (the default), delta, reencode or log.")
  Strategy strategy = Strategy.AUTO;

  @Option(
      names = "--view",
      paramLabel = "VIEW",
      description = "log makes the update cheapest, and in-place the reads after it.")
  AccessView view = AccessView.DEFAULT;

  @Override
  public Integer call() throws IOException {
    try {
      return super.call();
    } catch (StoreException.NotFound e) {
      if (!isInHdfs(name)) {
        throw e;
      }
      throw new StoreException.Refused(
          "HDFS cannot overwrite a file, so one that is protected in place is changed only through"
              + " HDFS; 'coreraid encode "
              + name
              + "' brings it into the store, where it can be updated");
    }
  }

  @Override
  protected Report describe(Update.Result result) {
    List<String> lines = new ArrayList<>();
    lines.add(
        "changed "
            + Sizes.format(result.bytesChanged())
            + " of "
            + result.name()
            + ", which now has "
            + Sizes.format(result.size()));
    if (result.estimates().values().stream().anyMatch(bytes -> bytes > 0)) {
      StringJoiner estimates =
          new StringJoiner(", ", "parity by " + result.strategy() + "; bytes to read for it: ", "");
      result.estimates().forEach((how, bytes) -> estimates.add(how + " " + Sizes.format(bytes)));
      lines.add(estimates.toString());
    }
    return new Report(result, lines);
  }

  /** Edits with the bytes of a file, a pipe or stdin. */
  Outcome<Update.Result> edit(
      Backend backend, Edit.Kind kind, long offset, Path data, Progress progress)
      throws IOException {
    try (InputStream in = stream(data)) {
      if (in != null) {
        return backend.edit(
            new Edit(bucket(), Address.in(view, name), kind, offset, strategy, null, null),
            in,
            dryRun,
            progress);
      }
    }
    LocalFile file = LocalFile.of(data);
    return backend.edit(
        new Edit(bucket(), Address.in(view, name), kind, offset, strategy, file.modified(), null),
        file,
        dryRun,
        progress);
  }

  /**
   * Opens stdin, a pipe or a device as a stream. Returns null for a regular file, which can be read
   * at any offset.
   */
  private @Nullable InputStream stream(Path data) throws IOException {
    if (data.toString().equals("-")) {
      return terminal().in();
    }
    return Files.readAttributes(data, BasicFileAttributes.class).isOther()
        ? new FileInputStream(data.toFile())
        : null;
  }
}
