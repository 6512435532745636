package io.coreraid.service.internal.auth;

import io.coreraid.client.internal.protocol.Urls;
import io.coreraid.service.internal.http.Exchange;
import io.coreraid.service.internal.http.HttpError;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;

/**
 * A request's path and query, decoded.
 *
 * @param lead a slash and the bucket, if the request's host names one; else empty
 */
public record RequestUri(String lead, String path, Map<String, String> query) {
  public static RequestUri of(Exchange exchange, Optional<String> hostedBucket) throws HttpError {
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
    return new RequestUri(
        hostedBucket.map(bucket -> "/" + bucket).orElse(""), decode(exchange.rawPath()), query);
  }

  public String pathWithBucket() {
    return lead + path;
  }

  private static String decode(String raw) throws HttpError {
    return Urls.decode(raw)
        .orElseThrow(
            () -> new HttpError(400, "InvalidURI", "the URL is not percent-encoded UTF-8"));
  }
}
