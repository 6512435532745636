package io.coreraid.cli;

import io.coreraid.store.internal.engine.Progress;
import io.coreraid.store.internal.engine.Transaction;
import java.io.IOException;
import picocli.CommandLine.Option;

/** A command that changes a store in one transaction. */
abstract class ChangeCommand extends StoreCommand {
  @Option(names = "--dry-run", description = "Show the plan and change nothing.")
  boolean dryRun;

  abstract Report change(Transaction transaction, Progress progress) throws IOException;

  @Override
  public Integer call() throws IOException {
    return changeIn(engine().write(dryRun));
  }

  /** Runs the change, closes the transaction, and only then reports. */
  int changeIn(Transaction transaction) throws IOException {
    Report report;
    try (transaction;
        Bar bar = bar()) {
      report = change(transaction, bar);
    }
    report.withTraffic(transaction.io().bytesRead(), transaction.io().bytesWritten());
    return dryRun ? show(report.asDryRun(transaction.plans())) : summarise(report);
  }
}
