package io.coreraid.service.internal.s3.policy;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParseException;
import com.google.gson.JsonParser;
import com.google.gson.Strictness;
import com.google.gson.stream.JsonReader;
import com.google.gson.stream.JsonToken;
import java.io.IOException;
import java.io.StringReader;
import java.util.Optional;

/** Parses JSON in which nothing may be lost: a key that is given twice is an error. */
public final class StrictJson {
  private static final int MAX_DEPTH = 10;

  private StrictJson() {}

  /** Empty unless the text is one JSON object. With {@code lenient}, a list may end in a comma. */
  public static Optional<JsonObject> object(String text, boolean lenient) {
    try (JsonReader reader = new JsonReader(new StringReader(text))) {
      reader.setStrictness(lenient ? Strictness.LENIENT : Strictness.STRICT);
      JsonElement root = read(reader, MAX_DEPTH, lenient);
      return reader.peek() == JsonToken.END_DOCUMENT && root.isJsonObject()
          ? Optional.of(root.getAsJsonObject())
          : Optional.empty();
    } catch (IOException | JsonParseException e) {
      return Optional.empty();
    }
  }

  private static JsonElement read(JsonReader reader, int depth, boolean lenient)
      throws IOException {
    if (depth == 0) {
      throw new JsonParseException("too deep");
    }
    if (reader.peek() == JsonToken.BEGIN_ARRAY) {
      JsonArray array = new JsonArray();
      for (reader.beginArray(); reader.hasNext(); ) {
        array.add(read(reader, depth - 1, lenient));
      }
      reader.endArray();
      array.asList().removeIf(item -> lenient && item.isJsonNull());
      return array;
    }
    if (reader.peek() != JsonToken.BEGIN_OBJECT) {
      return JsonParser.parseReader(reader);
    }
    JsonObject object = new JsonObject();
    for (reader.beginObject(); reader.hasNext(); ) {
      if (object.asMap().put(reader.nextName(), read(reader, depth - 1, lenient)) != null) {
        throw new JsonParseException("a key is given twice");
      }
    }
    reader.endObject();
    return object;
  }
}
