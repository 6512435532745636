package io.coreraid.service.internal.s3.cors;

import io.coreraid.service.internal.http.Exchange;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.s3.protocol.XmlIn;
import io.coreraid.service.internal.s3.protocol.XmlOut;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** One rule of a bucket's CORS configuration. An origin or a header may have one {@code *}. */
record CorsRule(
    @Nullable String id,
    List<String> origins,
    List<String> methods,
    List<String> headers,
    List<String> exposed,
    @Nullable Long maxAgeSeconds) {
  private static final Set<String> METHODS =
      Set.of("GET", "PUT", "POST", "DELETE", "HEAD", "PATCH");

  static CorsRule parse(XmlIn rule) throws HttpError {
    rule.allowOnly(
        "ID", "AllowedOrigin", "AllowedMethod", "AllowedHeader", "ExposeHeader", "MaxAgeSeconds");
    long age = rule.number("MaxAgeSeconds", 0, Integer.MAX_VALUE, -1);
    CorsRule parsed =
        new CorsRule(
            rule.find("ID").orElse(null),
            texts(rule, "AllowedOrigin"),
            texts(rule, "AllowedMethod"),
            texts(rule, "AllowedHeader"),
            texts(rule, "ExposeHeader"),
            age < 0 ? null : age);
    if (parsed.origins.isEmpty() || parsed.methods.isEmpty()) {
      throw XmlIn.malformed("a rule needs an AllowedOrigin and an AllowedMethod");
    }
    if (!METHODS.containsAll(parsed.methods)
        || Stream.concat(parsed.origins.stream(), parsed.headers.stream())
            .anyMatch(pattern -> pattern.indexOf('*') != pattern.lastIndexOf('*'))
        || !parsed.exposed.stream().allMatch(name -> name.matches("[\\w.-]+|\\*"))) {
      throw new HttpError(
          400,
          "InvalidRequest",
          "a rule has an unknown method, more than one * in a pattern, or a bad header to expose");
    }
    return parsed;
  }

  void addTo(XmlOut xml) {
    xml.begin("CORSRule").add("ID", id);
    origins.forEach(origin -> xml.add("AllowedOrigin", origin));
    methods.forEach(method -> xml.add("AllowedMethod", method));
    headers.forEach(header -> xml.add("AllowedHeader", header));
    exposed.forEach(header -> xml.add("ExposeHeader", header));
    xml.add("MaxAgeSeconds", maxAgeSeconds).end();
  }

  boolean allows(String origin, String method, List<String> asked) {
    return methods.contains(method)
        && origins.stream().anyMatch(pattern -> matches(pattern, origin))
        && asked.stream()
            .allMatch(
                header ->
                    headers.stream()
                        .anyMatch(pattern -> matches(pattern.toLowerCase(Locale.ROOT), header)));
  }

  void setHeaders(Exchange exchange, String origin) {
    if (origins.contains("*")) {
      exchange.setLastingHeader("Access-Control-Allow-Origin", "*");
    } else {
      exchange.setLastingHeader("Access-Control-Allow-Origin", origin);
      exchange.setLastingHeader("Access-Control-Allow-Credentials", "true");
    }
    exchange.setLastingHeader("Access-Control-Allow-Methods", String.join(", ", methods));
    if (!exposed.isEmpty()) {
      exchange.setLastingHeader("Access-Control-Expose-Headers", String.join(", ", exposed));
    }
    if (maxAgeSeconds != null) {
      exchange.setLastingHeader("Access-Control-Max-Age", maxAgeSeconds.toString());
    }
  }

  private static boolean matches(String pattern, String text) {
    int star = pattern.indexOf('*');
    return star < 0
        ? pattern.equals(text)
        : text.length() >= pattern.length() - 1
            && text.startsWith(pattern.substring(0, star))
            && text.endsWith(pattern.substring(star + 1));
  }

  private static List<String> texts(XmlIn rule, String name) {
    return rule.all(name).stream().map(element -> element.text().strip()).toList();
  }
}
