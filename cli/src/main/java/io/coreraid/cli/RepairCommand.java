package io.coreraid.cli;

import io.coreraid.store.internal.maintenance.Repair;
import io.coreraid.store.internal.operations.Task;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine.Command;

/** {@code repair}. */
@Command(
    name = "repair",
    description = "Rebuild blocks that are missing or recorded as damaged.",
    footer = {"%nExample:", "  coreraid node replace 4 && coreraid repair"})
final class RepairCommand extends TaskCommand<Repair.Result> {
  @Override
  Task<Repair.Result> task() {
    return new Task.RepairAll();
  }

  @Override
  Report describe(Repair.Result result) {
    return new Report(result, lines(result)).exit(ExitCodes.of(result.health()));
  }

  static List<String> lines(Repair.Result result) {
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
