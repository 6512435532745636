package io.coreraid.cli;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.store.internal.operations.Task;
import io.coreraid.store.internal.operations.VersionTasks;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;

/** {@code restore}. */
@Command(
    name = "restore",
    description = "Make a former version current again, as a new version.",
    footer = {"%nExample:", "  coreraid restore report.pdf --as-of 2026-12-01"})
final class RestoreCommand extends TaskCommand<VersionTasks.Info> {
  @Parameters(paramLabel = "NAME", description = "The object, which may have been deleted.")
  String name;

  @Mixin VersionOptions version;

  @Override
  Task<VersionTasks.Info> task() {
    if (version.choice().isCurrent()) {
      throw misuse("give --version or --as-of");
    }
    return new VersionTasks.Restore(bucket(), name, version.id, version.asOf);
  }

  @Override
  Report describe(VersionTasks.Info restored) {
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
