package io.coreraid.service.internal.admin;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.error.StoreException;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.protocol.Json;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.operations.Backend;
import io.coreraid.store.internal.operations.LocalBackend;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;

/** A call to the admin API. The warnings that its work raises go back with the answer. */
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

  String bucket() throws StoreException {
    String bucket = text("bucket", Catalog.DEFAULT_BUCKET);
    Limits.checkBucket(bucket);
    return bucket;
  }

  String text(String parameter, String fallback) {
    return call.query().getOrDefault(parameter, fallback);
  }

  /** The last part of the path. */
  String id() {
    return call.path().substring(call.path().lastIndexOf('/') + 1);
  }

  <T> T read(Class<T> type) throws IOException {
    return Json.request(new String(call.body().readAllBytes(), UTF_8), type);
  }

  /** For what a read-only key may not even see. */
  <T> T requireWriter(T thing) throws HttpError {
    if (call.key().readOnly()) {
      throw HttpError.denied("AccessDenied", "the key " + call.key() + " is read-only");
    }
    return thing;
  }

  void reply(int status, Object answer) {
    List<Object> parts =
        warnings.isEmpty() ? List.of(answer) : List.of(answer, Map.of("warnings", warnings));
    call.exchange().send(status, "application/json", Json.merge(parts) + "\n");
  }
}
