package io.coreraid.service.internal.admin;

import io.coreraid.client.internal.backend.Backend;
import io.coreraid.client.internal.backend.LocalBackend;
import io.coreraid.client.internal.protocol.Json;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.store.internal.engine.Engine;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;

/**
 * A call to the admin API. Warnings that the store raises during the call are collected and sent
 * with the response.
 */
final class AdminCall {
  private static final int MAX_WARNINGS = 100;

  private final Call call;
  private final Engine engine;
  private final List<String> warnings = new CopyOnWriteArrayList<>();

  AdminCall(Call call, Engine base) {
    this.call = call;
    engine =
        base.observedBy(
            warning -> {
              if (warnings.size() < MAX_WARNINGS) {
                warnings.add(warning);
              }
            },
            base.environment().meter());
  }

  Call call() {
    return call;
  }

  Engine engine() {
    return engine;
  }

  Backend backend() {
    return new LocalBackend(engine);
  }

  List<String> warnings() {
    return List.copyOf(warnings);
  }

  void reply(int status, Object answer) {
    List<Object> parts =
        warnings.isEmpty() ? List.of(answer) : List.of(answer, Map.of("warnings", warnings));
    call.exchange().send(status, "application/json", Json.merge(parts) + "\n");
  }
}
