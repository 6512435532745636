package io.coreraid.service.internal.auth;

import io.coreraid.service.internal.http.Exchange;
import java.io.IOException;
import java.util.List;
import java.util.function.Consumer;

/**
 * One of the service's APIs, S3 or admin, with its own routes and error format. Only authenticated
 * calls reach {@link #handle}.
 */
public interface ApiHandler {
  /** Lists the API's routes, each as a method and a path. */
  List<String> requests();

  /**
   * Answers a call. Once the route is known, its name is passed to {@code naming} for the metrics.
   */
  void handle(Call call, Consumer<String> naming) throws IOException;

  /**
   * Sends an error response in this API's format. Does not block, so the event loop may call it.
   */
  void refuse(Exchange exchange, IOException failure);
}
