package io.coreraid.cli.internal.store;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.cli.internal.command.OperationCommand;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.api.HealthApi;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.store.internal.compaction.Compact;
import picocli.CommandLine.Command;

/** {@code compact}. */
@Command(
    name = "compact",
    description = "Fold patches, repack objects, merge thin groups and free space.",
    footer = {"%nExample:", "  coreraid compact --dry-run"})
public final class CompactCommand extends OperationCommand<Compact.Result> {
  @Override
  protected Operation<Compact.Result> operation() {
    return new HealthApi.CompactAll();
  }

  @Override
  protected Report describe(Compact.Result result) {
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
