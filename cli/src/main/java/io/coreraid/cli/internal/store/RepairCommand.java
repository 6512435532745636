package io.coreraid.cli.internal.store;

import io.coreraid.cli.internal.command.OperationCommand;
import io.coreraid.cli.internal.console.ExitCodes;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.api.HealthApi;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.store.internal.repair.Repair;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine.Command;

/** {@code repair}. */
@Command(
    name = "repair",
    description = "Rebuild blocks that are missing or recorded as damaged.",
    footer = {"%nExample:", "  coreraid node replace 4 && coreraid repair"})
public final class RepairCommand extends OperationCommand<Repair.Result> {
  @Override
  protected Operation<Repair.Result> operation() {
    return new HealthApi.RepairAll();
  }

  @Override
  protected Report describe(Repair.Result result) {
    return new Report(result, lines(result)).exit(ExitCodes.of(result.health()));
  }

  public static List<String> lines(Repair.Result result) {
    long rebuilt = result.byXor() + result.byReedSolomon();
    List<String> lines = new ArrayList<>();
    if (rebuilt > 0 || result.lostBlocks() > 0) {
      lines.add(
          "rebuilt "
              + Text.count(rebuilt, "block")
              + ": "
              + result.byXor()
              + " by XOR, "
              + result.byReedSolomon()
              + " by Reed-Solomon"
              + (result.lostBlocks() > 0 ? "; " + result.lostBlocks() + " still lost" : ""));
    } else {
      lines.add("nothing to repair");
    }
    lines.addAll(StatusCommand.losses(result.unrecoverable()));
    if (result.lostBlocks() > 0 && !result.offlineNodes().isEmpty()) {
      lines.add("offline nodes: " + result.offlineNodes());
      lines.add(StatusCommand.adviceOn(result.offlineNodes().get(0)));
    } else if (result.lostBlocks() > 0) {
      lines.add(
          "next: mend any node that is full or takes no writes; or remove what is unrecoverable,"
              + " and run 'coreraid compact' to move the rest to safety");
    }
    return lines;
  }
}
