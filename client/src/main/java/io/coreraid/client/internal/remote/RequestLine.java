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
 * A request as HTTP carries it, by its {@link Declaration}.
 *
 * @param path encoded, as is the query
 */
record RequestLine(String method, String path, String query) {
  /**
   * {@code dryRun} is for a change with a JSON body. Other requests that have one have it as a
   * field.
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
      // Encoded twice, so that a slash in it cannot lead to another route.
      path =
          path.substring(0, path.indexOf('{'))
              + Urls.encode(requireNonNull(parameters.remove(Declaration.ID)));
    }
    return new RequestLine(
        declaration.method(), Urls.encodePath(Api.V1 + path), Urls.query(parameters));
  }
}
