package io.coreraid.cli;

import io.coreraid.store.internal.engine.Progress;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.maintenance.Compact;
import java.io.IOException;
import picocli.CommandLine.Command;

/** {@code compact}. */
@Command(
    name = "compact",
    description = "Fold patches, repack objects, merge thin groups and free space.",
    footer = {"%nExample:", "  coreraid compact --dry-run"})
final class CompactCommand extends ChangeCommand {
  @Override
  Report change(Transaction transaction, Progress progress) throws IOException {
    Compact.Result result = Compact.run(transaction, progress);
    return new Report(
        result,
        "repacked "
            + Text.count(result.groupsRepacked(), "group")
            + ", folded "
            + Text.count(result.blocksFolded(), "block")
            + "; stored "
            + Text.size(result.storedBytesBefore())
            + " before, "
            + Text.size(result.storedBytes())
            + " now");
  }
}
