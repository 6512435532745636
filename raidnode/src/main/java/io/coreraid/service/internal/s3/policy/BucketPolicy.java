package io.coreraid.service.internal.s3.policy;

import static java.util.Objects.requireNonNull;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import io.coreraid.service.internal.http.HttpError;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;

/**
 * A bucket policy that lets everybody read. Any other is refused, since it would not be enforced.
 */
record BucketPolicy(List<Grant> grants) {
  static final String GET = "s3:getobject";
  static final String GET_VERSION = "s3:getobjectversion";
  static final String LIST = "s3:listbucket";
  static final String LOCATE = "s3:getbucketlocation";

  /**
   * An action on the keys, or for a listing the prefixes, that equal {@code name} or start with it.
   */
  record Grant(String action, String name, boolean isPrefix) {}

  static BucketPolicy parse(String text, String bucket) throws HttpError {
    JsonObject policy =
        StrictJson.object(text, false)
            .orElseThrow(() -> malformed("it is not one JSON object, or has a key twice"));
    requireOnly(policy, Set.of("Version", "Id", "Statement"));
    List<Grant> grants = new ArrayList<>();
    for (JsonElement statement : items(policy, "Statement")) {
      if (!statement.isJsonObject()) {
        throw malformed("a statement must be an object");
      }
      grants.addAll(parse(statement.getAsJsonObject(), "arn:aws:s3:::" + bucket));
    }
    return new BucketPolicy(grants);
  }

  boolean allows(String action, String name) {
    return grants.stream()
        .anyMatch(
            grant ->
                grant.action.equals(action)
                    && (grant.isPrefix ? name.startsWith(grant.name) : name.equals(grant.name)));
  }

  private static List<Grant> parse(JsonObject statement, String arn) throws HttpError {
    requireOnly(statement, Set.of("Sid", "Effect", "Principal", "Action", "Resource", "Condition"));
    if (!texts(statement, "Effect").equals(List.of("Allow")) || !isEverybody(statement)) {
      throw unenforced("any Effect but Allow, or any Principal but *");
    }
    List<Grant> grants = new ArrayList<>();
    for (String resource : texts(statement, "Resource")) {
      if (!resource.equals(arn) && !resource.startsWith(arn + "/")) {
        throw malformed("each Resource must be " + arn + " or lie under it");
      }
      for (String given : texts(statement, "Action")) {
        grants.addAll(
            grants(statement, given.toLowerCase(Locale.ROOT), resource.substring(arn.length())));
      }
    }
    if (grants.isEmpty()) {
      throw malformed("a statement's Action applies to none of its resources");
    }
    return grants;
  }

  /** {@code path} is empty for the bucket itself, and else a slash and a pattern of keys. */
  private static List<Grant> grants(JsonObject statement, String action, String path)
      throws HttpError {
    if (!Set.of(GET, GET_VERSION, LIST, LOCATE).contains(action)) {
      throw unenforced("the action " + action);
    }
    if (statement.has("Condition") && !action.equals(LIST)) {
      throw unenforced("a Condition on " + action);
    }
    if (path.isEmpty() != (action.equals(LIST) || action.equals(LOCATE))) {
      return List.of();
    }
    return statement.has("Condition")
        ? listings(statement.get("Condition"))
        : List.of(matching(action, path.isEmpty() ? "*" : path.substring(1)));
  }

  private static List<Grant> listings(JsonElement condition) throws HttpError {
    Map<String, JsonElement> tests =
        condition.isJsonObject() ? condition.getAsJsonObject().asMap() : Map.of();
    JsonElement test = tests.getOrDefault("StringLike", tests.get("StringEquals"));
    if (tests.size() != 1 || test == null || !test.isJsonObject()) {
      throw unenforced("any Condition but one StringLike or StringEquals");
    }
    requireOnly(test.getAsJsonObject(), Set.of("s3:prefix"));
    List<Grant> grants = new ArrayList<>();
    for (String prefix : texts(test.getAsJsonObject(), "s3:prefix")) {
      grants.add(
          tests.containsKey("StringLike") || prefix.contains("${")
              ? matching(LIST, prefix)
              : new Grant(LIST, prefix, false));
    }
    return grants;
  }

  private static Grant matching(String action, String pattern) throws HttpError {
    String name = pattern.replaceFirst("\\*+$", "");
    if (name.contains("*") || name.contains("?") || name.contains("${")) {
      throw unenforced("a variable, or a wildcard other than a final *");
    }
    return new Grant(action, name, !name.equals(pattern));
  }

  private static boolean isEverybody(JsonObject statement) throws HttpError {
    JsonElement principal = statement.get("Principal");
    boolean nested = principal != null && principal.isJsonObject();
    if (nested) {
      requireOnly(principal.getAsJsonObject(), Set.of("AWS"));
    }
    return (nested
            ? texts(requireNonNull(principal).getAsJsonObject(), "AWS")
            : texts(statement, "Principal"))
        .equals(List.of("*"));
  }

  /** A field's one value, or its list of values, which must not be empty. */
  private static List<JsonElement> items(JsonObject parent, String field) throws HttpError {
    JsonElement value = parent.get(field);
    if (value == null || (value.isJsonArray() && value.getAsJsonArray().isEmpty())) {
      throw malformed("it lacks " + field);
    }
    return value.isJsonArray() ? value.getAsJsonArray().asList() : List.of(value);
  }

  private static List<String> texts(JsonObject parent, String field) throws HttpError {
    List<JsonElement> items = items(parent, field);
    if (!items.stream().allMatch(JsonElement::isJsonPrimitive)) {
      throw malformed(field + " must be text, or a list of texts");
    }
    return items.stream().map(JsonElement::getAsString).toList();
  }

  private static void requireOnly(JsonObject object, Set<String> known) throws HttpError {
    for (String field : object.keySet()) {
      if (!known.contains(field)) {
        throw unenforced("the field " + field);
      }
    }
  }

  private static HttpError malformed(String cause) {
    return new HttpError(400, "MalformedPolicy", "the policy is refused: " + cause);
  }

  private static HttpError unenforced(String what) {
    return HttpError.notImplemented("a policy can only let everybody read; " + what);
  }
}
