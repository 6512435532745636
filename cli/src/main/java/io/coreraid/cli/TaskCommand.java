package io.coreraid.cli;

import io.coreraid.store.internal.engine.Progress;
import io.coreraid.store.internal.operations.Backend;
import io.coreraid.store.internal.operations.Outcome;
import io.coreraid.store.internal.operations.Task;
import java.io.IOException;

/** A change that takes no content. */
abstract class TaskCommand<R> extends ChangeCommand<R> {
  abstract Task<R> task() throws IOException;

  @Override
  Outcome<R> change(Backend backend, Progress progress) throws IOException {
    return backend.run(task(), dryRun, progress);
  }
}
