package io.coreraid.cli;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.store.internal.maintenance.Compact;
import io.coreraid.store.internal.operations.Task;
import picocli.CommandLine.Command;

/** {@code compact}. */
@Command(
    name = "compact",
    description = "Fold patches, repack objects, merge thin groups and free space.",
    footer = {"%nExample:", "  coreraid compact --dry-run"})
final class CompactCommand extends TaskCommand<Compact.Result> {
  @Override
  Task<Compact.Result> task() {
    return new Task.CompactAll();
  }

  @Override
  Report describe(Compact.Result result) {
    return new Report(
        result,
        (result.versionsErased() > 0
                ? "erased " + Text.count(result.versionsErased(), "version") + ", "
                : "")
            + "repacked "
            + Text.count(result.groupsRepacked(), "group")
            + ", folded "
            + Text.count(result.blocksFolded(), "block")
            + "; stored "
            + Sizes.format(result.storedBytesBefore())
            + " before, "
            + Sizes.format(result.storedBytes())
            + " now");
  }
}
