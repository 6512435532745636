package io.coreraid.client.internal.protocol;

import com.google.gson.Gson;
import com.google.gson.GsonBuilder;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParseException;
import com.google.gson.JsonPrimitive;
import com.google.gson.JsonSerializer;
import com.google.gson.Strictness;
import com.google.gson.TypeAdapter;
import com.google.gson.stream.JsonReader;
import com.google.gson.stream.JsonWriter;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.lang.reflect.RecordComponent;
import java.time.Instant;
import java.time.format.DateTimeParseException;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** JSON as the commands print it and the service sends it. */
public final class Json {
  public static final Gson GSON =
      new GsonBuilder()
          .disableHtmlEscaping()
          .setStrictness(Strictness.STRICT)
          .registerTypeHierarchyAdapter(
              Enum.class,
              (JsonSerializer<Enum<?>>)
                  (value, type, context) -> new JsonPrimitive(value.toString()))
          .registerTypeAdapter(Instant.class, new InstantText().nullSafe())
          .create();

  private Json() {}

  /**
   * Returns one JSON object with the fields of all the parts, which are records or maps. If two
   * parts have the same field, the later part wins.
   */
  public static JsonObject merge(List<?> parts) {
    JsonObject object = new JsonObject();
    parts.forEach(part -> GSON.toJsonTree(part).getAsJsonObject().asMap().forEach(object::add));
    return object;
  }

  /**
   * Parses a request's JSON. An unknown field or a missing required field is refused, so that a
   * typo is never silently ignored.
   */
  public static <T> T request(String text, Class<T> type) throws StoreException {
    try {
      JsonObject object = text.isBlank() ? new JsonObject() : GSON.fromJson(text, JsonObject.class);
      if (object == null) {
        throw new JsonParseException("null");
      }
      Set<String> unknown = new TreeSet<>(object.keySet());
      for (RecordComponent field : type.getRecordComponents()) {
        unknown.remove(field.getName());
        JsonElement value = object.get(field.getName());

        if ((value == null || value.isJsonNull())
            ? isRequired(field)
            : !isPlain(value, field.getType() == List.class)) {
          throw new StoreException.Invalid(
              "the request needs "
                  + (field.getType() == List.class ? "a list of plain values" : "a plain value")
                  + " for '"
                  + field.getName()
                  + "'");
        }
        if (value != null
            && field.getType() == boolean.class
            && !(value.isJsonPrimitive() && value.getAsJsonPrimitive().isBoolean())) {
          throw new StoreException.Invalid("'" + field.getName() + "' must be true or false");
        }
      }
      if (!unknown.isEmpty()) {
        throw new StoreException.Invalid("the request has unknown fields: " + unknown);
      }
      return GSON.fromJson(object, type);
    } catch (JsonParseException e) {
      throw new StoreException.Invalid("the request is not the JSON object that this route takes");
    }
  }

  /** Whether a request must give the field. A boolean that is left out is false. */
  public static boolean isRequired(RecordComponent field) {
    return field.getType() != boolean.class && !isNullable(field);
  }

  /** Whether the field is left out of the JSON when it has no value. */
  public static boolean isNullable(RecordComponent field) {
    return field.getAnnotatedType().isAnnotationPresent(Nullable.class);
  }

  private static boolean isPlain(JsonElement value, boolean list) {
    return list
        ? value.isJsonArray()
            && value.getAsJsonArray().asList().stream().allMatch(JsonElement::isJsonPrimitive)
        : value.isJsonPrimitive();
  }

  private static final class InstantText extends TypeAdapter<Instant> {
    @Override
    public void write(JsonWriter out, Instant time) throws IOException {
      out.value(time.toString());
    }

    @Override
    public Instant read(JsonReader in) throws IOException {
      try {
        return Instant.parse(in.nextString());
      } catch (DateTimeParseException e) {
        throw new JsonParseException(e);
      }
    }
  }
}
