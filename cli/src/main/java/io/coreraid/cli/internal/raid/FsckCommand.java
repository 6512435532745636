package io.coreraid.cli.internal.raid;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.ExitCodes;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.api.RaidApi;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.raid.internal.inplace.Fsck;
import io.coreraid.raid.internal.inplace.Migration;
import io.coreraid.store.internal.health.Health;
import java.io.IOException;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code fsck}. */
@Command(
    name = "fsck",
    description = "Show the health of HDFS files that are protected in place.",
    footer = {"%nExample:", "  coreraid fsck hdfs://namenode:8020/warehouse"})
public final class FsckCommand extends StoreCommand {
  @Parameters(
      paramLabel = "HDFS_URI",
      arity = "0..1",
      description = "A file or a directory (default: all).")
  String uri = "/";

  @Option(
      names = "--unprotected",
      description =
          "List the files with one replica and no parity, such as copies made by distcp -p.")
  boolean unprotected;

  @Override
  public Integer call() throws IOException {
    Backend backend = backend();
    if (unprotected) {
      Migration.Paths paths =
          withProgress(
                  backend,
                  bar -> backend.run(new RaidApi.FindUnprotected(uri, 2, false), false, bar))
              .result();
      return show(
          new Report(paths, paths.paths())
              .exit(paths.paths().isEmpty() ? ExitCodes.DONE : ExitCodes.of(Health.DEGRADED)));
    }
    Fsck.Result found =
        withProgress(backend, bar -> backend.run(new RaidApi.Check(uri), false, bar)).result();
    List<String> lines =
        Text.table(
            List.of(
                List.of(
                    "health",
                    found.health()
                        + (found.lostBlocks() > 0
                            ? ", " + Text.count(found.lostBlocks(), "block") + " lost"
                            : "")),
                List.of("tolerates", Text.count(found.nodeFailuresTolerated(), "DataNode failure")),
                List.of("files", found.files() + ", " + Sizes.format(found.bytes())),
                List.of(
                    "stored",
                    Sizes.format(found.storedBytes())
                        + (found.bytes() == 0
                            ? ""
                            : " ("
                                + Text.ratio((double) found.storedBytes() / found.bytes())
                                + ")"))));
    if (found.crowdedBlocks() > 0) {
      lines.add(
          Text.count(found.crowdedBlocks(), "block")
              + " on the same DataNode as another of the row or column");
    }
    if (found.changedFiles() > 0) {
      lines.add(
          Text.count(found.changedFiles(), "file") + " open, or changed since the parity was made");
    }
    found
        .damaged()
        .forEach(
            file ->
                lines.add(
                    (file.parity() == null
                            ? "damaged, with no parity: "
                            : file.recoverable() ? "recoverable: " : "unrecoverable: ")
                        + file.path()));
    if (found.health() != Health.HEALTHY) {
      lines.add("next: coreraid repair");
    }
    return show(new Report(found, lines).exit(ExitCodes.of(found.health())));
  }
}
