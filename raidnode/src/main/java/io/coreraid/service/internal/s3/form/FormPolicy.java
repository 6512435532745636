package io.coreraid.service.internal.s3.form;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonPrimitive;
import io.coreraid.blocks.internal.io.BulkInput;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.s3.policy.StrictJson;
import io.coreraid.service.internal.s3.protocol.XmlIn;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.Base64;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Stream;

/** The signed conditions of a form. Every field must be named by one. */
final class FormPolicy {
  private static final Set<String> EXEMPT =
      Set.of("policy", "x-amz-signature", "signature", "awsaccesskeyid");

  private final Map<String, String> fields;
  private final Set<String> named = new HashSet<>(EXEMPT);
  private long minBytes;
  private long maxBytes = Long.MAX_VALUE;

  /** Throws unless the policy is current and the fields, by their lower-case names, meet it. */
  FormPolicy(String base64, Map<String, String> fields, Instant now) throws HttpError {
    this.fields = fields;
    JsonObject policy =
        decode(base64)
            .flatMap(text -> StrictJson.object(text, true))
            .orElseThrow(FormPolicy::malformed);
    if (!(policy.get("expiration") instanceof JsonPrimitive expiration)
        || !(policy.get("conditions") instanceof JsonArray conditions)) {
      throw malformed();
    }
    if (XmlIn.time(expiration.getAsString()).isBefore(now)) {
      throw denied("it has expired");
    }
    for (JsonElement condition : conditions) {
      check(condition);
    }
    for (String field : fields.keySet()) {
      if (!named.contains(field) && !field.startsWith("x-ignore-")) {
        throw denied("it does not allow the field " + field);
      }
    }
  }

  /** The file, as a stream that throws if its length is outside the policy's range. */
  BulkInput limiting(BulkInput file) {
    return new BulkInput() {
      private long total;

      @Override
      public ByteBuffer lend(int max) throws IOException {
        ByteBuffer bytes = file.lend(max);
        total += bytes.limit();
        if (total > maxBytes || (bytes.limit() == 0 && total < minBytes)) {
          throw new HttpError(
              400,
              total > maxBytes ? "EntityTooLarge" : "EntityTooSmall",
              "the policy allows " + minBytes + " to " + maxBytes + " bytes");
        }
        return bytes;
      }
    };
  }

  private void check(JsonElement condition) throws HttpError {
    if (condition instanceof JsonObject exact && !exact.isEmpty()) {
      for (Map.Entry<String, JsonElement> field : exact.entrySet()) {
        require(field.getKey(), text(field.getValue())::equals);
      }
    } else if (condition instanceof JsonArray list && list.size() == 3) {
      check(text(list.get(0)).toLowerCase(Locale.ROOT), text(list.get(1)), text(list.get(2)));
    } else {
      throw malformed();
    }
  }

  private void check(String test, String first, String second) throws HttpError {
    if (test.equals("content-length-range")) {
      minBytes = Math.max(minBytes, Call.number(test, first));
      maxBytes = Math.min(maxBytes, Call.number(test, second));
    } else if (!first.startsWith("$") || !List.of("eq", "starts-with").contains(test)) {
      throw malformed();
    } else if (test.equals("eq")) {
      require(first.substring(1), second::equals);
    } else if (first.equalsIgnoreCase("$content-type")) {
      require(
          "content-type",
          types ->
              Stream.of(types.split(",", -1)).allMatch(type -> type.strip().startsWith(second)));
    } else {
      require(first.substring(1), value -> value.startsWith(second));
    }
  }

  private void require(String field, Predicate<String> test) throws HttpError {
    String name = field.toLowerCase(Locale.ROOT);
    named.add(name);
    if (!test.test(fields.getOrDefault(name, ""))) {
      throw denied("its condition on " + name + " fails");
    }
  }

  private static String text(JsonElement value) throws HttpError {
    if (!value.isJsonPrimitive()) {
      throw malformed();
    }
    return value.getAsString();
  }

  private static Optional<String> decode(String base64) {
    try {
      return Optional.of(new String(Base64.getMimeDecoder().decode(base64), UTF_8));
    } catch (IllegalArgumentException e) {
      return Optional.empty();
    }
  }

  private static HttpError malformed() {
    return new HttpError(
        400,
        "InvalidPolicyDocument",
        "the policy must be JSON in Base64, with an expiration and conditions");
  }

  private static HttpError denied(String cause) {
    return HttpError.denied("AccessDenied", "Invalid according to Policy: " + cause);
  }
}
