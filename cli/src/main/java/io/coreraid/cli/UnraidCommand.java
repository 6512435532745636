package io.coreraid.cli;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.store.internal.operations.RaidTasks;
import io.coreraid.store.internal.operations.Task;
import io.coreraid.store.internal.raid.Ledger;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/** {@code unraid}. */
@Command(
    name = "unraid",
    description = "Give HDFS files their replicas back, and then drop their parity.",
    footer = {"%nExample:", "  coreraid unraid hdfs://namenode:8020/warehouse/2025"})
final class UnraidCommand extends TaskCommand<Ledger.Result> {
  @Parameters(paramLabel = "HDFS_URI", arity = "1..*", description = "A file or a directory.")
  List<String> uris;

  @Override
  Task<Ledger.Result> task() {
    return new RaidTasks.Release(uris);
  }

  @Override
  Report describe(Ledger.Result result) {
    return RaidCommand.withFailures(
        result,
        List.of(
            "restored the replication of "
                + Text.count(result.files(), "file")
                + ", "
                + Sizes.format(result.bytes())));
  }
}
