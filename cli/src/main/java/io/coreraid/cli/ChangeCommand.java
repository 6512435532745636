package io.coreraid.cli;

import io.coreraid.store.internal.engine.Progress;
import io.coreraid.store.internal.operations.Backend;
import io.coreraid.store.internal.operations.Outcome;
import java.io.IOException;
import picocli.CommandLine.Option;

/** A command that changes a store. */
abstract class ChangeCommand<R> extends StoreCommand {
  @Option(names = "--dry-run", description = "Show the plan and change nothing.")
  boolean dryRun;

  abstract Outcome<R> change(Backend backend, Progress progress) throws IOException;

  abstract Report describe(R result);

  @Override
  public Integer call() throws IOException {
    return changeIn(backend());
  }

  int changeIn(Backend backend) throws IOException {
    Outcome<R> outcome = watching(backend, progress -> change(backend, progress));
    Report report =
        describe(outcome.result()).withTraffic(outcome.bytesRead(), outcome.bytesWritten());
    return dryRun ? show(report.asDryRun(outcome.plan())) : summarise(report);
  }
}
