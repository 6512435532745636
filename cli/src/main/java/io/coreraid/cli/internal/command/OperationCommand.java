package io.coreraid.cli.internal.command;

import io.coreraid.client.internal.api.Operation;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.env.Progress;
import java.io.IOException;

/** A command that changes a store by running one {@link Operation}, and sends no object content. */
public abstract class OperationCommand<R> extends ChangeCommand<R> {
  protected abstract Operation<R> operation() throws IOException;

  @Override
  protected Outcome<R> change(Backend backend, Progress progress) throws IOException {
    return backend.run(operation(), dryRun, progress);
  }
}
