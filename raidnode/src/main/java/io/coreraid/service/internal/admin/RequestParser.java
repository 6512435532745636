package io.coreraid.service.internal.admin;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonObject;
import com.google.gson.JsonPrimitive;
import io.coreraid.client.internal.api.Declaration;
import io.coreraid.client.internal.api.OnlyFor;
import io.coreraid.client.internal.protocol.Json;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Limits;
import java.io.IOException;
import java.lang.reflect.RecordComponent;
import java.time.Instant;
import java.time.format.DateTimeParseException;
import java.util.List;
import java.util.stream.Stream;

/**
 * Builds a request's record from a call's path, query and body, as its {@link Declaration} directs.
 */
final class RequestParser {
  private RequestParser() {}

  /**
   * Returns the request's record. If the request has a JSON body, the caller must already have read
   * and verified the body.
   */
  static Object parse(Declaration declaration, Call call) throws IOException {
    if (declaration.hasJsonBody()) {
      return Json.request(new String(call.body().readAllBytes(), UTF_8), declaration.type());
    }
    JsonObject fields = new JsonObject();
    for (RecordComponent field : declaration.fields()) {
      String name = field.getName();
      OnlyFor condition = field.getAnnotation(OnlyFor.class);
      if (condition != null) {
        if (List.of(condition.values()).contains(fields.get(condition.field()).getAsString())) {
          fields.add(name, value(field, call.parameter(name)));
        }
      } else if (declaration.isInPath(name)) {
        fields.add(name, value(field, call.path().substring(call.path().lastIndexOf('/') + 1)));
      } else if (name.equals(Declaration.BUCKET)) {
        String bucket = call.query().getOrDefault(name, Catalog.DEFAULT_BUCKET);
        Limits.checkBucket(bucket);
        fields.addProperty(name, bucket);
      } else if (field.getType() == boolean.class) {
        fields.addProperty(name, call.flag(name));
      } else if (Json.isRequired(field) || call.query().containsKey(name)) {
        fields.add(name, value(field, call.parameter(name)));
      }
    }
    return Json.request(fields.toString(), declaration.type());
  }

  /**
   * Converts a parameter's text to JSON. A {@code long} field is a size, an offset or an id, so a
   * negative value is refused.
   */
  private static JsonPrimitive value(RecordComponent field, String text) throws HttpError {
    Class<?> type = field.getType();
    String name = field.getName();
    if (type == long.class || type == Long.class) {
      return new JsonPrimitive(Call.number(name, text));
    }
    if (type.isEnum()) {
      List<String> choices = Stream.of(type.getEnumConstants()).map(Object::toString).toList();
      return new JsonPrimitive(
          choices.stream()
              .filter(text::equalsIgnoreCase)
              .findAny()
              .orElseThrow(() -> HttpError.invalid("'" + name + "' must be one of " + choices)));
    }
    try {
      return new JsonPrimitive(type == Instant.class ? Instant.parse(text).toString() : text);
    } catch (DateTimeParseException e) {
      throw HttpError.invalid("'" + name + "' must be a time such as 2026-12-31T23:59:59Z");
    }
  }
}
