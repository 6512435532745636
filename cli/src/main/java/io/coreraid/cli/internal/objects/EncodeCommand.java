package io.coreraid.cli.internal.objects;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.cli.internal.command.ChangeCommand;
import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.ExitCodes;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.hdfs.internal.files.HdfsTree;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.files.InputTree;
import io.coreraid.store.internal.files.LocalTree;
import io.coreraid.store.internal.views.Address;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code encode}. */
@Command(
    name = "encode",
    aliases = "put",
    description = {
      "Store files and trees.",
      "Objects of the same names are replaced. The default store is made if need be."
    },
    footer = {
      "%nExamples:",
      "  coreraid encode report.pdf photos",
      "  tar c project | coreraid encode - --as project.tar"
    })
public final class EncodeCommand extends ChangeCommand<Import.Result> {
  @Parameters(
      paramLabel = "PATH",
      arity = "1..*",
      description = "A file, a directory, an hdfs:// URI, or - for stdin.")
  List<String> paths;

  @Option(
      names = "--as",
      paramLabel = "NAME",
      description = "The name to store it under; with a final slash, the directory.")
  @Nullable String as;

  private @Nullable InputTree source;

  @Override
  public Integer call() throws IOException {
    Limits.checkBucket(bucket());
    as = as == null ? null : Address.nameIn(as);
    if (paths.stream().anyMatch(StoreCommand::isInHdfs)) {
      if (!paths.stream().allMatch(StoreCommand::isInHdfs)) {
        throw misuse("encode hdfs:// URIs and local paths apart");
      }
      source = new HdfsTree(paths, as);
    } else if (!paths.contains("-")) {
      source = new LocalTree(paths.stream().map(Path::of).toList(), as);
    } else if (paths.size() > 1 || as == null) {
      throw misuse("stdin is stored alone and needs a name: coreraid encode - --as NAME");
    }
    if (as != null) {
      checkNewName(as);
    }
    return changeMakingStore(source);
  }

  @Override
  protected Outcome<Import.Result> change(Backend backend, Progress progress) throws IOException {
    return source != null
        ? backend.encode(bucket(), source, dryRun, progress)
        : backend.encode(bucket(), requireNonNull(as), terminal().in(), dryRun, progress);
  }

  @Override
  protected Report describe(Import.Result result) {
    return new Report(
            result,
            "stored "
                + Text.count(result.objects(), "object")
                + ", "
                + Sizes.format(result.bytes())
                + (result.replaced() > 0 ? "; replaced " + result.replaced() : "")
                + (result.skipped() > 0 ? "; skipped " + result.skipped() : "")
                + (result.failed().isEmpty() ? "" : "; could not store " + result.failed().size()))
        .exit(result.failed().isEmpty() ? ExitCodes.DONE : ExitCodes.FAILED);
  }
}
