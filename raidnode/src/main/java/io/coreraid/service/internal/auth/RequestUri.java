package io.coreraid.service.internal.auth;

import io.coreraid.client.internal.protocol.Urls;
import io.coreraid.service.internal.http.Exchange;
import io.coreraid.service.internal.http.HttpError;
import java.util.Map;
import java.util.TreeMap;

/** A request's path and query, decoded. */
public record RequestUri(String path, Map<String, String> query) {
  static RequestUri of(Exchange exchange) throws HttpError {
    Map<String, String> query = new TreeMap<>();
    for (String pair : exchange.rawQuery().split("&", -1)) {
      String[] sides = pair.replace('+', ' ').split("=", 2);
      if (!pair.isEmpty()
          && query.put(decode(sides[0]), sides.length == 1 ? "" : decode(sides[1])) != null) {
        throw HttpError.invalid("a query parameter is given twice");
      }
    }
    if (!exchange.rawPath().startsWith("/")) {
      throw new HttpError(400, "InvalidURI", "the path must start with a slash");
    }
    return new RequestUri(decode(exchange.rawPath()), query);
  }

  private static String decode(String raw) throws HttpError {
    return Urls.decode(raw)
        .orElseThrow(
            () -> new HttpError(400, "InvalidURI", "the URL is not percent-encoded UTF-8"));
  }
}
