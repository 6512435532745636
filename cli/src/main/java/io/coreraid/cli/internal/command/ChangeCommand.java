package io.coreraid.cli.internal.command;

import io.coreraid.cli.internal.console.Report;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.env.Progress;
import java.io.IOException;
import picocli.CommandLine.Option;

/** A command that changes a store. */
public abstract class ChangeCommand<R> extends StoreCommand {
  @Option(names = "--dry-run", description = "Show the plan and change nothing.")
  public boolean dryRun;

  protected abstract Outcome<R> change(Backend backend, Progress progress) throws IOException;

  protected abstract Report describe(R result);

  @Override
  public Integer call() throws IOException {
    return changeIn(backend());
  }

  public int changeIn(Backend backend) throws IOException {
    Outcome<R> outcome = withProgress(backend, progress -> change(backend, progress));
    Report report =
        describe(outcome.result()).withTraffic(outcome.bytesRead(), outcome.bytesWritten());
    return dryRun ? show(report.asDryRun(outcome.plan())) : summarise(report);
  }
}
