package io.coreraid.cli.internal.command;

import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.TempDirectory;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.client.internal.backend.LocalBackend;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.files.InputTree;
import io.coreraid.store.internal.setup.Init;
import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;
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

  /**
   * Like {@link #call}, but makes the default store first if no store is named and there is none.
   */
  protected int changeMakingStore(@Nullable InputTree source) throws IOException {
    if (namedStore().isEmpty() && !engine().directory().isStore()) {
      if (source != null) {
        // A bad path must not leave a new store behind.
        Import.requireAnything(source);
      }
      if (dryRun) {
        try (TempDirectory scratch = new TempDirectory()) {
          Init.run(quietEngineAt(scratch.path()), null, Init.DEFAULT_BLOCK_BYTES, List.of(), false);
          return changeIn(new LocalBackend(engineAt(scratch.path())));
        }
      }
      createDefaultStore();
    }
    return changeIn(backend());
  }
}
