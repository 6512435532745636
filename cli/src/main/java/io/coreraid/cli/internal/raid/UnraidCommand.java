package io.coreraid.cli.internal.raid;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.cli.internal.command.OperationCommand;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.client.internal.api.RaidApi;
import io.coreraid.raid.internal.inplace.RaidReport;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/** {@code unraid}. */
@Command(
    name = "unraid",
    description = "Give HDFS files their replicas back, and then drop their parity.",
    footer = {"%nExample:", "  coreraid unraid hdfs://namenode:8020/warehouse/2025"})
public final class UnraidCommand extends OperationCommand<RaidReport.Result> {
  @Parameters(paramLabel = "HDFS_URI", arity = "1..*", description = "A file or a directory.")
  List<String> uris;

  @Override
  protected Operation<RaidReport.Result> operation() {
    return new RaidApi.Release(uris);
  }

  @Override
  protected Report describe(RaidReport.Result result) {
    return RaidCommand.withFailures(
        result,
        List.of(
            "restored the replication of "
                + Text.count(result.files(), "file")
                + ", "
                + Sizes.format(result.bytes())));
  }
}
