package io.coreraid.cli;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.engine.View;
import io.coreraid.store.internal.maintenance.Repair;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code repair}. */
@Command(
    name = "repair",
    description = "Rebuild blocks that are missing or recorded as damaged.",
    footer = {"%nExample:", "  coreraid node replace 4 && coreraid repair"})
final class RepairCommand extends StoreCommand {
  /** A repair and the block I/O that it took. */
  record Outcome(
      Repair.Result result, long bytesRead, long bytesWritten, List<Transaction.PlannedIo> plans) {}

  @Option(names = "--dry-run", description = "Show the plan and change nothing.")
  boolean dryRun;

  @Override
  public Integer call() throws IOException {
    Outcome outcome = repair(this, dryRun);
    Report report =
        new Report(outcome.result, describe(outcome.result))
            .withTraffic(outcome.bytesRead, outcome.bytesWritten)
            .exit(ExitCodes.of(outcome.result.health()));
    return dryRun ? show(report.asDryRun(outcome.plans)) : summarise(report);
  }

  /** With too few nodes to commit anything, it still says what is lost. */
  static Outcome repair(StoreCommand command, boolean dryRun) throws IOException {
    Transaction transaction;
    try {
      transaction = command.engine().write(dryRun);
    } catch (StoreException.Refused e) {
      try (View view = command.engine().read()) {
        command.terminal().message(Failures.describe(e));
        return new Outcome(Repair.notAttempted(view), 0, 0, List.of());
      }
    }
    try (transaction;
        Bar bar = command.bar()) {
      Repair.Result result = Repair.run(transaction, bar);
      return new Outcome(
          result,
          transaction.io().bytesRead(),
          transaction.io().bytesWritten(),
          transaction.plans());
    }
  }

  static List<String> describe(Repair.Result result) {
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
