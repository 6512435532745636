package io.coreraid.service.internal.s3.cors;

import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.client.internal.protocol.Json;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.Exchange;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.s3.protocol.BucketDocument;
import io.coreraid.service.internal.s3.protocol.BucketKey;
import io.coreraid.service.internal.s3.protocol.XmlIn;
import io.coreraid.service.internal.s3.protocol.XmlOut;
import io.coreraid.store.internal.catalog.BucketConfig;
import io.coreraid.store.internal.engine.Engine;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * Keeps a bucket's CORS rules, answers preflights, and marks responses. A rule grants no access
 * itself.
 */
public record Cors(Engine engine) {
  private static final int MAX_RULES = 100;
  private static final String VARY =
      "Origin, Access-Control-Request-Headers, Access-Control-Request-Method";

  public BucketDocument document() {
    return new BucketDocument(engine, BucketConfig.Part.CORS, "NoSuchCORSConfiguration");
  }

  public void get(Call call, BucketKey bucketKey) throws IOException {
    XmlOut xml = new XmlOut("CORSConfiguration");
    decode(document().text(bucketKey)).forEach(rule -> rule.addTo(xml));
    xml.send(call.exchange(), 200);
  }

  public void put(Call call, BucketKey bucketKey) throws IOException {
    XmlIn root = XmlIn.parse(call.body(), "CORSConfiguration");
    root.allowOnly("CORSRule");
    if (root.children().isEmpty() || root.children().size() > MAX_RULES) {
      throw XmlIn.malformed("it must have 1 to " + MAX_RULES + " rules");
    }
    List<CorsRule> rules = new ArrayList<>();
    for (XmlIn rule : root.children()) {
      rules.add(CorsRule.parse(rule));
    }
    document().put(bucketKey, new WireWriter().text(Json.GSON.toJson(rules)));
    call.exchange().sendHead(200, 0);
  }

  public void preflight(Call call, BucketKey bucketKey) throws IOException {
    String origin = call.header("origin");
    String method = call.header("access-control-request-method");
    if (origin == null || method == null) {
      throw new HttpError(
          400, "BadRequest", "a preflight needs Origin and Access-Control-Request-Method");
    }
    List<String> asked =
        Stream.of(call.headers().getOrDefault("access-control-request-headers", "").split(","))
            .map(name -> name.strip().toLowerCase(Locale.ROOT))
            .filter(name -> !name.isEmpty())
            .toList();
    call.exchange().setLastingHeader("Vary", VARY);
    find(bucketKey.bucket(), origin, method, asked)
        .orElseThrow(
            () ->
                HttpError.denied(
                    "AccessForbidden",
                    "no CORS rule of the bucket allows this origin, method and headers"))
        .setHeaders(call.exchange(), origin);
    if (!asked.isEmpty()) {
      call.exchange().setHeader("Access-Control-Allow-Headers", String.join(", ", asked));
    }
    call.exchange().sendHead(200, 0);
  }

  /** Lets the request's origin read the response, even an error, if a rule allows that. */
  public void addHeaders(Exchange exchange, String path) throws IOException {
    String origin = exchange.headers().get("origin");
    if (origin != null && !exchange.method().equals("OPTIONS")) {
      exchange.setLastingHeader("Vary", VARY);
      find(path.substring(1).split("/", 2)[0], origin, exchange.method(), List.of())
          .ifPresent(rule -> rule.setHeaders(exchange, origin));
    }
  }

  private Optional<CorsRule> find(String bucket, String origin, String method, List<String> headers)
      throws IOException {
    return engine
        .query(
            snapshot -> new BucketConfig(snapshot.catalog(), bucket).text(BucketConfig.Part.CORS))
        .stream()
        .flatMap(text -> decode(text).stream())
        .filter(rule -> rule.allows(origin, method, headers))
        .findFirst();
  }

  private static List<CorsRule> decode(String text) {
    return List.of(Json.GSON.fromJson(text, CorsRule[].class));
  }
}
