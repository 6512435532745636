package io.coreraid.cli.internal.store;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.cli.internal.command.OperationCommand;
import io.coreraid.cli.internal.console.ExitCodes;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.api.HealthApi;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.store.internal.compaction.Compact;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code compact}. */
@Command(
    name = "compact",
    description = "Fold patches, repack objects, merge thin groups and free space.",
    footer = {"%nExamples:", "  coreraid compact --dry-run", "  coreraid compact --purge"})
public final class CompactCommand extends OperationCommand<Compact.Result> {
  @Option(names = "--purge", description = "Also erase every deleted byte from the nodes.")
  boolean purge;

  @Override
  protected Operation<Compact.Result> operation() {
    return new HealthApi.CompactAll(purge ? true : null);
  }

  @Override
  protected Report describe(Compact.Result result) {
    boolean incomplete = purge && !dryRun && !result.purged();
    String summary =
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
            + " now";
    return incomplete
        ? new Report(
                result,
                List.of(
                    summary,
                    "some deleted bytes may be left; end any long reads, see that 'coreraid status'"
                        + " is healthy, and purge again"))
            .exit(ExitCodes.FAILED)
        : new Report(result, summary);
  }
}
