package io.coreraid.compatibility;

import io.swagger.v3.oas.models.OpenAPI;
import io.swagger.v3.oas.models.Operation;
import io.swagger.v3.oas.models.media.Content;
import io.swagger.v3.oas.models.media.Schema;
import io.swagger.v3.oas.models.parameters.Parameter;
import io.swagger.v3.parser.OpenAPIV3Parser;
import io.swagger.v3.parser.core.models.ParseOptions;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;

/** What an OpenAPI document promises to its clients, one fact on a line. */
final class Routes {
  private Routes() {}

  static Set<String> of(String openApi) {
    ParseOptions options = new ParseOptions();
    options.setResolveFully(true);
    Set<String> facts = new TreeSet<>();
    OpenAPI api = new OpenAPIV3Parser().readContents(openApi, null, options).getOpenAPI();
    api.getComponents()
        .getSchemas()
        .keySet()
        .forEach(name -> facts.add("names the schema " + name));
    api.getPaths()
        .forEach(
            (path, item) ->
                item.readOperationsMap()
                    .forEach((method, operation) -> add(method + " " + path, operation, facts)));
    return facts;
  }

  private static void add(String route, Operation operation, Set<String> facts) {
    // A further parameter or field that is required would break every client.
    Set<String> required = new TreeSet<>();
    for (Parameter parameter :
        Objects.requireNonNullElse(operation.getParameters(), List.<Parameter>of())) {
      add(
          route + " takes " + parameter.getIn() + " " + parameter.getName(),
          parameter.getSchema(),
          false,
          facts);
      if (Boolean.TRUE.equals(parameter.getRequired())) {
        required.add(parameter.getName());
      }
    }
    if (operation.getRequestBody() != null) {
      Content body = operation.getRequestBody().getContent();
      add(route + " takes ", body, false, facts);
      body.values().forEach(media -> required.addAll(requiredOf(media.getSchema())));
    }
    facts.add(route + " requires " + required);
    operation
        .getResponses()
        .forEach(
            (status, response) ->
                add(
                    (status.equals("default") ? "a failure" : route) + " answers " + status + " ",
                    response.getContent(),
                    true,
                    facts));
  }

  private static void add(String where, Content content, boolean answer, Set<String> facts) {
    content.forEach(
        (type, media) ->
            add(
                where + type.replace("application/json", "json"),
                media.getSchema(),
                answer,
                facts));
  }

  private static void add(String where, Schema<?> schema, boolean answer, Set<String> facts) {
    facts.add(
        where
            + " "
            + schema.getType()
            + ("date-time".equals(schema.getFormat()) ? " with a time" : ""));
    Stream.ofNullable(schema.getEnum())
        .flatMap(List::stream)
        .forEach(choice -> facts.add(where + " may be " + choice));
    if (answer) {
      requiredOf(schema).forEach(name -> facts.add(where + "." + name + " always"));
    }
    if (schema.getProperties() != null) {
      schema
          .getProperties()
          .forEach((name, field) -> add(where + "." + name, field, answer, facts));
    }
    if (schema.getItems() != null) {
      add(where + "[]", schema.getItems(), answer, facts);
    }
    if (schema.getAdditionalProperties() instanceof Schema<?> values) {
      add(where + ".*", values, answer, facts);
    }
  }

  private static List<String> requiredOf(Schema<?> schema) {
    return Objects.requireNonNullElse(schema.getRequired(), List.of());
  }
}
