package io.coreraid.cli;

import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.maintenance.Init;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code init}. */
@Command(
    name = "init",
    description = "Make a new store.",
    footer = {
      "%nExamples:",
      "  coreraid init --code 14,12,5",
      "  coreraid init --node /mnt/a/raid --node /mnt/b/raid --node /mnt/c/raid"
    })
final class InitCommand extends StoreCommand {
  @Option(
      names = "--code",
      paramLabel = "N,K,T",
      description =
          "Rows of K data blocks in N, and T rows to an XOR row (default: 9,6,3, or the like for"
              + " fewer nodes).")
  @Nullable Shape code;

  @Option(
      names = "--block-size",
      paramLabel = "SIZE",
      converter = Converters.Size.class,
      description = "The largest block (default: 4MiB).")
  long blockSize = Init.DEFAULT_BLOCK_BYTES;

  @Option(
      names = "--node",
      paramLabel = "DIR",
      arity = "1..*",
      description = "An empty directory, one for each disk (default: N inside the store).")
  List<Path> nodes = new ArrayList<>();

  @Option(names = "--dry-run", description = "Check the arguments and change nothing.")
  boolean dryRun;

  @Override
  public Integer call() throws IOException {
    Init.Result result = Init.run(engine(), code, blockSize, nodes, dryRun);
    Report report = new Report(result, describe(result));
    return dryRun ? show(report.asDryRun(List.of())) : summarise(report);
  }

  static String describe(Init.Result result) {
    return "made the store "
        + result.store()
        + ": "
        + result.code()
        + " on "
        + result.nodes().size()
        + " nodes, "
        + Text.size(result.blockSize())
        + " blocks, "
        + Text.ratio(result.spaceRatio())
        + " space";
  }
}
