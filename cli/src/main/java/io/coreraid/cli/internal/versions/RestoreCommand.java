package io.coreraid.cli.internal.versions;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.cli.internal.command.OperationCommand;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.client.internal.api.VersionApi;
import io.coreraid.store.internal.versions.BucketVersions;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;

/** {@code restore}. */
@Command(
    name = "restore",
    description = "Make a former version current again, as a new version.",
    footer = {"%nExample:", "  coreraid restore report.pdf --as-of 2026-12-01"})
public final class RestoreCommand extends OperationCommand<BucketVersions.Info> {
  @Parameters(paramLabel = "NAME", description = "The object, which may have been deleted.")
  String name;

  @Mixin VersionOptions version;

  @Override
  protected Operation<BucketVersions.Info> operation() {
    if (version.choice().isCurrent()) {
      throw misuse("give --version or --as-of");
    }
    return new VersionApi.Restore(bucket(), name, version.id, version.asOf);
  }

  @Override
  protected Report describe(BucketVersions.Info restored) {
    return new Report(
        restored,
        "restored "
            + restored.name()
            + ", "
            + Sizes.format(restored.size())
            + ", as version "
            + restored.id());
  }
}
