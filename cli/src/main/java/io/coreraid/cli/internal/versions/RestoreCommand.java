package io.coreraid.cli.internal.versions;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.cli.internal.command.ChangeCommand;
import io.coreraid.cli.internal.console.ExitCodes;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.api.VersionApi;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.objects.Revert;
import io.coreraid.store.internal.versions.BucketVersions;
import java.io.IOException;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code restore}. */
@Command(
    name = "restore",
    description = "Make a former version or tree current again, by new versions.",
    footer = {
      "%nExamples:",
      "  coreraid restore report.pdf --as-of 2026-12-01",
      "  coreraid restore -r photos --as-of 2026-12-01"
    })
public final class RestoreCommand extends ChangeCommand<Report> {
  @Option(
      names = {"-r", "--recursive"},
      description = "The tree under NAME/. Files that came later become former versions.")
  boolean recursive;

  @Parameters(paramLabel = "NAME", description = "The object or tree, which may have been deleted.")
  String name;

  @Mixin VersionOptions version;

  @Override
  protected Outcome<Report> change(Backend backend, Progress progress) throws IOException {
    if (version.choice().isCurrent() || (recursive && version.id != null)) {
      throw misuse(recursive ? "give --as-of for a tree" : "give --version or --as-of");
    }
    return recursive
        ? backend
            .run(
                new VersionApi.RestoreTree(bucket(), name, requireNonNull(version.asOf)),
                dryRun,
                progress)
            .map(RestoreCommand::ofTree)
        : backend
            .run(new VersionApi.Restore(bucket(), name, version.id, version.asOf), dryRun, progress)
            .map(RestoreCommand::ofObject);
  }

  @Override
  protected Report describe(Report report) {
    return report;
  }

  private static Report ofObject(BucketVersions.Info restored) {
    return new Report(
        restored,
        "restored "
            + restored.name()
            + ", "
            + Sizes.format(restored.size())
            + ", as version "
            + restored.id());
  }

  private static Report ofTree(Revert.TreeResult tree) {
    return new Report(
            tree,
            "restored "
                + Text.count(tree.restored(), "file")
                + ", deleted "
                + tree.deleted()
                + "; "
                + tree.unchanged()
                + " unchanged"
                + (tree.expired() > 0
                    ? "; left " + tree.expired() + " whose version of that time has expired"
                    : ""))
        .exit(tree.expired() > 0 ? ExitCodes.FAILED : ExitCodes.DONE);
  }
}
