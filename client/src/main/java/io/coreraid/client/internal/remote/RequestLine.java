package io.coreraid.client.internal.remote;

import static java.util.Objects.requireNonNull;

import io.coreraid.client.internal.api.Api;
import io.coreraid.client.internal.api.Declaration;
import io.coreraid.client.internal.api.Request;
import io.coreraid.client.internal.protocol.Json;
import io.coreraid.client.internal.protocol.Urls;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * The HTTP method, path and query string of a request, derived from its {@link Declaration}.
 *
 * @param path percent-encoded, as is {@code query}
 */
record RequestLine(String method, String path, String query) {
  /**
   * Builds a request's line. {@code dryRun} applies only to an operation that is a change; an
   * upload or an edit has its own {@code dryRun} field.
   */
  static RequestLine of(Request<?> request, boolean dryRun) {
    Declaration declaration = Declaration.of(request.getClass());
    Map<String, String> parameters = new HashMap<>();
    if (declaration.isChange()) {
      parameters.put(Declaration.DRY_RUN, Boolean.toString(dryRun));
    } else if (!declaration.hasJsonBody()) {
      Json.merge(List.of(request))
          .asMap()
          .forEach((name, value) -> parameters.put(name, value.getAsString()));
    }
    String path = declaration.path();
    if (declaration.isInPath(Declaration.ID)) {
      // The id is encoded here and again below, so that a slash in it cannot select another route.
      path =
          path.substring(0, path.indexOf('{'))
              + Urls.encode(requireNonNull(parameters.remove(Declaration.ID)));
    }
    return new RequestLine(
        declaration.method(), Urls.encodePath(Api.V1 + path), Urls.query(parameters));
  }
}
