package io.coreraid.cli.internal.raid;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.cli.internal.command.OperationCommand;
import io.coreraid.cli.internal.console.ExitCodes;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.cli.internal.store.InitCommand;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.client.internal.api.RaidApi;
import io.coreraid.codec.model.Shape;
import io.coreraid.hdfs.internal.dfs.Hdfs;
import io.coreraid.hdfs.internal.files.HdfsTree;
import io.coreraid.hdfs.internal.provider.HdfsInit;
import io.coreraid.raid.internal.inplace.RaidReport;
import io.coreraid.store.internal.setup.Init;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code raid}. */
@Command(
    name = "raid",
    description = {
      "Protect HDFS files where they are, and lower their replication.",
      "The default store is made on their cluster if need be."
    },
    footer = {
      "%nExamples:",
      "  coreraid raid hdfs://namenode:8020/warehouse/2025",
      "  coreraid raid --policies --dry-run --why"
    })
public final class RaidCommand extends OperationCommand<RaidReport.Result> {
  @Parameters(paramLabel = "HDFS_URI", arity = "0..*", description = "A file or a directory.")
  List<String> uris = new ArrayList<>();

  @Option(
      names = "--replication",
      paramLabel = "N",
      description = "The replicas that they keep (default: 1).")
  @Nullable Integer replication;

  @Option(names = "--code", paramLabel = "N,K,T", description = "The code (default: the store's).")
  @Nullable Shape code;

  @Option(
      names = "--codec",
      paramLabel = "ID",
      description = "Take the code from a codec, such as rs or xor.")
  @Nullable String codec;

  @Option(names = "--policies", description = "Apply raid.xml once, as the service does.")
  boolean policies;

  @Option(names = "--why", description = "Name each file that is left alone, with the reason.")
  boolean why;

  @Override
  public Integer call() throws IOException {
    if (policies
        ? !uris.isEmpty() || Stream.of(replication, code, codec).anyMatch(Objects::nonNull)
        : uris.isEmpty()) {
      throw misuse(
          policies
              ? "--policies takes the paths and the code from raid.xml"
              : "give an HDFS_URI, or --policies");
    }
    if (replication != null && replication < 1) {
      throw misuse("--replication must be at least 1");
    }
    if (namedStore().isEmpty()
        && !engine().directory().isStore()
        && !dryRun
        && !policies
        && isInHdfs(uris.get(0))) {
      // A mistyped path should not leave a new store behind.
      new HdfsTree(uris.subList(0, 1), "any");
      Init.Result made =
          InitCommand.onHdfs(
              engine(),
              Hdfs.clusterOf(uris.get(0)),
              code,
              HdfsInit.DEFAULT_BLOCK_BYTES,
              null,
              false);
      if (!options().quiet) {
        terminal().message(Text.newStore(made));
      }
    }
    return super.call();
  }

  @Override
  protected Operation<RaidReport.Result> operation() {
    return policies
        ? new RaidApi.ApplyPolicies(why)
        : new RaidApi.Raid(uris, replication, codec, code == null ? null : code.toString(), why);
  }

  @Override
  protected Report describe(RaidReport.Result result) {
    List<String> lines = new ArrayList<>();
    lines.add(
        "protected "
            + Text.count(result.files(), "file")
            + ", "
            + Sizes.format(result.bytes())
            + (result.unchanged() > 0 ? "; " + result.unchanged() + " protected already" : "")
            + (result.blocksMoved() > 0
                ? "; moved " + Text.count(result.blocksMoved(), "block") + " apart"
                : ""));
    result.leftAlone().forEach((reason, count) -> lines.add("left " + count + " alone: " + reason));
    result.reasons().forEach(note -> lines.add("  " + note.path() + ": " + note.reason()));
    if (!why && !result.leftAlone().isEmpty()) {
      lines.add("--why names them");
    }
    return withFailures(result, lines);
  }

  static Report withFailures(RaidReport.Result result, List<String> lines) {
    Stream<String> failures =
        result.failed().stream().map(note -> "failed: " + note.path() + ": " + note.reason());
    return new Report(result, Stream.concat(lines.stream(), failures).toList())
        .exit(result.failed().isEmpty() ? ExitCodes.DONE : ExitCodes.FAILED);
  }
}
