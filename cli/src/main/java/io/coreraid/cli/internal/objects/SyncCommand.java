package io.coreraid.cli.internal.objects;

import static java.util.Objects.requireNonNull;

import io.coreraid.cli.internal.command.ChangeCommand;
import io.coreraid.cli.internal.console.ExitCodes;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.client.internal.sync.Excludes;
import io.coreraid.client.internal.sync.Sync;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.LocalTree;
import io.coreraid.store.internal.views.Address;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code sync}. */
@Command(
    name = "sync",
    description = {
      "Make a stored tree equal to a directory, moving only the differences.",
      "It keeps links and owners, and a second run goes on where one stopped."
    },
    footer = {"%nExample:", "  coreraid sync /home/ada --delete --exclude .cache/"})
public final class SyncCommand extends ChangeCommand<Sync.Result> {
  @Parameters(paramLabel = "DIR", description = "The directory, stored under its own name.")
  Path directory;

  @Option(
      names = "--as",
      paramLabel = "NAME",
      description = "Another name for it; with a final slash, the directory to put it in.")
  @Nullable String as;

  @Option(names = "--delete", description = "Remove stored files that DIR no longer has.")
  boolean delete;

  @Option(names = "--allow-empty", description = "Let --delete go ahead though DIR has no file.")
  boolean allowEmpty;

  @Option(
      names = "--exclude",
      paramLabel = "GLOB",
      description = "Neither store nor delete what matches, as in rsync. May be repeated.")
  List<String> excludes = new ArrayList<>();

  @Option(
      names = {"-c", "--checksum"},
      description = "Compare contents, and not only sizes and times.")
  boolean checksum;

  private @Nullable LocalTree source;
  private Sync.@Nullable Options options;

  @Override
  public Integer call() throws IOException {
    Limits.checkBucket(bucket());
    options = new Sync.Options(delete, allowEmpty, checksum, new Excludes(excludes), dryRun);
    LocalTree tree = new LocalTree(List.of(directory), as == null ? null : Address.nameIn(as));
    if (!Files.isDirectory(directory)) {
      throw misuse(
          directory + " is not a directory; for one file, use 'encode' or 'update --from'");
    }
    checkNewName(tree.name());
    source = tree;
    return changeMakingStore(null);
  }

  @Override
  protected Outcome<Sync.Result> change(Backend backend, Progress progress) throws IOException {
    return Sync.run(backend, bucket(), requireNonNull(source), requireNonNull(options), progress);
  }

  @Override
  protected Report describe(Sync.Result result) {
    return new Report(
            result,
            "added "
                + result.added()
                + ", updated "
                + result.updated()
                + ", deleted "
                + result.deleted()
                + "; "
                + result.unchanged()
                + " unchanged"
                + (result.skipped() > 0 ? "; skipped " + result.skipped() : "")
                + (result.failed().isEmpty() ? "" : "; could not store " + result.failed().size()))
        .exit(result.failed().isEmpty() ? ExitCodes.DONE : ExitCodes.FAILED);
  }
}
