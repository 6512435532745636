package io.coreraid.service.internal.auth;

import io.coreraid.service.internal.http.Exchange;
import java.io.IOException;
import java.util.List;
import java.util.function.Consumer;

/**
 * A part of the service's routes, with its own way of putting errors. It only ever sees callers
 * with keys.
 */
public interface ApiHandler {
  /** Each request that it knows, as a method and a path. */
  List<String> requests();

  /** {@code naming} hears the operation's name, for the metrics. */
  void handle(Call call, Consumer<String> naming) throws IOException;

  /** Answers with an error, without waiting. */
  void refuse(Exchange exchange, IOException failure);
}
