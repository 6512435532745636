package io.coreraid.service.internal.admin;

import static java.util.Objects.requireNonNull;

import io.coreraid.client.internal.api.Declaration;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.client.internal.api.Request;
import io.coreraid.service.internal.jobs.Jobs;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.env.Progress;
import java.io.IOException;
import java.util.HashMap;
import java.util.Map;

/**
 * Maps each declared request to its handler. The {@link Operation}s that have none registered share
 * a generic one.
 */
final class Handlers {
  /** A handler that sends the response itself. */
  interface Handler<Q> {
    void handle(Q request, AdminCall call) throws IOException;
  }

  /** A handler that returns a result, which is then sent as JSON. */
  interface JsonHandler<Q, R> {
    R answer(Q request, AdminCall call) throws IOException;
  }

  private final Map<Class<?>, Handler<Object>> handlers = new HashMap<>();
  private final Jobs jobs;

  Handlers(Jobs jobs) {
    this.jobs = jobs;
  }

  <Q extends Request<R>, R> void json(Class<Q> type, JsonHandler<Q, R> handler) {
    handlers.put(
        type, (request, call) -> call.reply(200, handler.answer(type.cast(request), call)));
  }

  <Q extends Request<?>> void raw(Class<Q> type, Handler<Q> handler) {
    handlers.put(type, (request, call) -> handler.handle(type.cast(request), call));
  }

  Handler<Object> of(Declaration declaration) {
    return Operation.class.isAssignableFrom(declaration.type())
            && !handlers.containsKey(declaration.type())
        ? (request, call) -> run(declaration, (Operation<?>) request, call)
        : requireNonNull(
            handlers.get(declaration.type()), () -> declaration.type() + " has no handler");
  }

  private void run(Declaration declaration, Operation<?> operation, AdminCall call)
      throws IOException {
    boolean dryRun = call.call().flag(Declaration.DRY_RUN);
    if (declaration.startsAJob()) {
      String kind = declaration.path().substring(declaration.path().indexOf('/') + 1);
      call.reply(202, jobs.submit(kind, false, dryRun, operation::run).info());
    } else {
      Outcome<?> outcome = call.backend().run(operation, dryRun, Progress.NONE);
      call.reply(200, declaration.isChange() ? outcome : outcome.result());
    }
  }
}
