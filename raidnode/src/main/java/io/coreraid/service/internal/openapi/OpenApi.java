package io.coreraid.service.internal.openapi;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.reflect.TypeToken;
import io.coreraid.client.internal.api.Api;
import io.coreraid.client.internal.api.Declaration;
import io.coreraid.client.internal.api.Route;
import io.coreraid.client.internal.protocol.Json;
import io.coreraid.client.internal.protocol.Problem;
import io.coreraid.store.internal.catalog.Catalog;
import java.lang.reflect.RecordComponent;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Supplier;
import java.util.stream.Collectors;

/** Generates the admin API's OpenAPI document from the requests' declarations. */
public final class OpenApi {
  private static final String DESCRIPTION =
      "A read-only key may only GET. Unknown parameters and fields are refused. Later releases may"
          + " add fields to answers. Where an operation starts a job, x-job-result describes the"
          + " result in its outcome.";
  private static final String FAILURES =
      "400 invalid, 401 or 403 credential, 404 not found, 409 refused, 503 busy, 500 anything else";
  private static final String FRAMES =
      "Lines of JSON, each with one field. total: the size of all objects (answers only). object: a"
          + " name, size, modified and mode; in a request the size may be -1 if it is unknown."
          + " data: a number, and that many raw bytes of the object follow the line. error: a"
          + " Problem with the present object, or with the rest. end: bytesRead and warnings; a"
          + " stream without it was cut short.";

  private final Schemas schemas;

  private OpenApi(List<Declaration> declarations) {
    schemas =
        new Schemas(
            declarations.stream()
                .map(each -> TypeToken.get(each.answerType()).getRawType())
                .collect(Collectors.toSet()));
  }

  /**
   * Returns the document with its keys sorted, so the same declarations always give the same text.
   */
  public static JsonObject of(List<Declaration> declarations) {
    return sorted(Json.GSON.toJsonTree(new OpenApi(declarations).document(declarations)))
        .getAsJsonObject();
  }

  private Map<String, Object> document(List<Declaration> declarations) {
    Map<String, Map<String, Object>> paths = new HashMap<>();
    for (Declaration declaration : declarations) {
      paths
          .computeIfAbsent("/" + declaration.path(), path -> new HashMap<>())
          .put(declaration.method().toLowerCase(Locale.ROOT), operation(declaration));
    }
    Map<String, Object> failure =
        Map.of(
            "description",
            FAILURES,
            "content",
            content(Route.Media.JSON, () -> schemas.of(Problem.class)));
    Map<String, Object> keys =
        Map.of(
            "password",
                Map.of(
                    "type",
                    "http",
                    "scheme",
                    "basic",
                    "description",
                    "An access key and its secret"),
            "signature",
                Map.of(
                    "type",
                    "apiKey",
                    "in",
                    "header",
                    "name",
                    "Authorization",
                    "description",
                    "AWS Signature Version 4, as for S3"));
    return Map.of(
        "openapi",
        "3.0.3",
        "info",
        Map.of("title", "coreraid admin API", "version", "1", "description", DESCRIPTION),
        "servers",
        List.of(Map.of("url", Api.V1.replaceFirst("/$", ""))),
        "security",
        List.of(Map.of("password", List.of()), Map.of("signature", List.of())),
        "paths",
        paths,
        "components",
        Map.of(
            "securitySchemes",
            keys,
            "responses",
            Map.of("Failure", failure),
            "schemas",
            schemas.components()));
  }

  private Map<String, Object> operation(Declaration declaration) {
    Route route = declaration.route();
    Map<String, Object> operation =
        new HashMap<>(Map.of("summary", route.summary(), "parameters", parameters(declaration)));
    if (!route.needsKey()) {
      operation.put("security", List.of());
    }
    if (declaration.method().equals("POST") && !declaration.fields().isEmpty()) {
      operation.put(
          "requestBody",
          Map.of(
              "content",
              content(route.body(), () -> schemas.object(declaration.type(), Json::isRequired))));
    }
    if (declaration.startsAJob()) {
      operation.put("x-job-result", schemas.of(declaration.resultType()));
    }
    operation.put(
        "responses",
        Map.of(
            declaration.startsAJob() ? "202" : "200",
            Map.of(
                "description",
                "OK",
                "content",
                content(route.answer(), () -> schemas.of(declaration.answerType()))),
            "default",
            Map.of("$ref", "#/components/responses/Failure")));
    return operation;
  }

  private List<Map<String, Object>> parameters(Declaration declaration) {
    if (declaration.isChange()) {
      return List.of(
          parameter(
              Declaration.DRY_RUN,
              "query",
              false,
              Map.of("type", "boolean", "description", "Plan, and change nothing")));
    }
    return declaration.hasJsonBody()
        ? List.of()
        : declaration.fields().stream().map(field -> parameter(declaration, field)).toList();
  }

  private Map<String, Object> parameter(Declaration declaration, RecordComponent field) {
    String name = field.getName();
    if (declaration.isInPath(name)) {
      return parameter(name, "path", true, schemas.of(String.class));
    }
    return name.equals(Declaration.BUCKET)
        ? parameter(
            name, "query", false, Map.of("type", "string", "default", Catalog.DEFAULT_BUCKET))
        : parameter(
            name, "query", Json.isRequired(field), schemas.of(field, field.getGenericType()));
  }

  private static Map<String, Object> parameter(
      String name, String in, boolean required, Map<String, Object> schema) {
    return Map.of("name", name, "in", in, "required", required, "schema", schema);
  }

  private Map<String, Object> content(Route.Media media, Supplier<Map<String, Object>> json) {
    Map<String, Object> schema =
        switch (media) {
          case JSON -> json.get();
          case TEXT -> Map.of("type", "string");
          case BYTES -> Map.of("type", "string", "format", "binary");
          case FRAMES ->
              schemas.named(
                  "Frames", Map.of("type", "string", "format", "binary", "description", FRAMES));
        };
    return Map.of(media.type(), Map.of("schema", schema));
  }

  /**
   * Sorts the keys of every object, because the order of a {@code Map.of} differs from run to run.
   */
  private static JsonElement sorted(JsonElement value) {
    if (value.isJsonArray()) {
      value.getAsJsonArray().asList().replaceAll(OpenApi::sorted);
    }
    if (!value.isJsonObject()) {
      return value;
    }
    JsonObject object = new JsonObject();
    new TreeMap<>(value.getAsJsonObject().asMap())
        .forEach((name, field) -> object.add(name, sorted(field)));
    return object;
  }
}
