package io.coreraid.client.internal.api;

import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.engine.Snapshot;
import java.io.IOException;

/**
 * A request that needs only a store, and so runs the same in a command and in a service. It is a
 * POST that has a dry run, and whose answer is an {@link Outcome}, unless it is a {@link Query}.
 */
public interface Operation<R> extends Request<R> {
  R run(OperationContext context) throws IOException;

  /**
   * An operation that may take long. A service starts a job for it, and answers with that at once.
   */
  interface LongRunning<R> extends Operation<R> {}

  /**
   * An operation that only reads. It is a GET, which a read-only key may send, and its answer is
   * the bare result.
   */
  interface Query<R> extends Operation<R> {
    R in(Snapshot snapshot) throws IOException;

    @Override
    default R run(OperationContext context) throws IOException {
      return context.engine().query(this::in);
    }
  }
}
