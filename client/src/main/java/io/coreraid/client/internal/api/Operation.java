package io.coreraid.client.internal.api;

import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.engine.Snapshot;
import java.io.IOException;

/**
 * A request that needs only a store, so the same code runs in a command and in a service. Unless it
 * is a {@link Query}, an operation is a POST, takes the dry-run parameter, and returns an {@link
 * Outcome}.
 */
public interface Operation<R> extends Request<R> {
  R run(OperationContext context) throws IOException;

  /**
   * An operation that may take long. A service runs it as a job, and responds at once with the
   * job's id and state.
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
