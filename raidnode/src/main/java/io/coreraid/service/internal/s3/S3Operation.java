package io.coreraid.service.internal.s3;

import io.coreraid.client.internal.api.Api;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.s3.lock.Locks;
import io.coreraid.service.internal.s3.protocol.BucketKey;
import io.coreraid.service.internal.s3.protocol.XmlOut;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * An S3 operation, with the query parameters and headers that it accepts. A request with any other
 * parameter or S3 header is refused, so that no option is silently ignored.
 */
public final class S3Operation {
  /**
   * An entry in {@code takes} which says that the handler streams the body itself. Without this
   * entry, the body must be short, and is read and verified before the handler runs.
   */
  static final String CONTENT = "<content>";

  private static final List<String> ALWAYS =
      List.of(
          "x-id",
          "+x-amz-date",
          "+x-amz-content-sha256",
          "+x-amz-user-agent",
          "+x-amz-api-version",
          "+x-amz-te",
          "+x-amz-security-token",
          "+x-amz-request-payer",
          "+x-amz-decoded-content-length",
          "+x-amz-trailer",
          "+x-amz-sdk-checksum-algorithm",
          "+x-amz-checksum-mode",
          "+" + Locks.BYPASS,
          "+" + Api.VIEW,
          "+" + Api.TICKET);

  /** Header values that are accepted and ignored, because they ask for what a store does anyway. */
  private static final Map<String, Set<String>> HARMLESS =
      Map.of(
          "x-amz-acl", Set.of("private", "bucket-owner-full-control"),
          "x-amz-storage-class", Set.of("STANDARD"),
          "x-amz-tagging", Set.of(""),
          "x-amz-tagging-directive", Set.of("COPY", "REPLACE"),
          "x-amz-object-ownership",
              Set.of("BucketOwnerEnforced", "BucketOwnerPreferred", "ObjectWriter"),
          "x-amz-expected-bucket-owner", Set.of(XmlOut.OWNER),
          "x-amz-confirm-remove-self-bucket-access", Set.of("true", "false"),
          "x-amz-bucket-object-lock-enabled", Set.of("false", "False"));

  /** Answers a request that matches the operation. */
  interface Handler {
    void handle(Call call, BucketKey bucketKey) throws IOException;
  }

  private final String name;
  private final String request;
  private final Need need;
  private final Handler handler;
  private final String method;
  private final String path;
  private final List<String> neededParameters = new ArrayList<>();
  private final List<String> neededHeaders = new ArrayList<>();
  private final Set<String> allowed = new HashSet<>(ALWAYS);
  private final List<String> allowedPrefixes = new ArrayList<>();

  /**
   * Parses the patterns once, since every request is compared with them.
   *
   * @param request the pattern to match, such as {@code PUT /bucket/key?uploadId}; {@code +name} is
   *     a required header
   * @param takes the optional parameters, and the optional headers each with a leading {@code +}; a
   *     final {@code *} matches any text
   */
  S3Operation(String name, String request, Need need, List<String> takes, Handler handler) {
    this.need = need;
    this.name = name;
    this.request = request;
    this.handler = handler;
    List<String> parts = List.of(request.split(" |(?=[?+])"));
    method = parts.get(0);
    path = parts.get(1);
    for (String part : parts.subList(2, parts.size())) {
      boolean parameter = part.startsWith("?");
      (parameter ? neededParameters : neededHeaders).add(part.substring(1));
      allowed.add(parameter ? part.substring(1) : part);
    }
    for (String item : takes) {
      if (item.endsWith("*")) {
        allowedPrefixes.add(item.substring(0, item.length() - 1));
      } else {
        allowed.add(item);
      }
    }
  }

  String name() {
    return name;
  }

  String request() {
    return request;
  }

  Need need() {
    return need;
  }

  Handler handler() {
    return handler;
  }

  /** Whether the handler streams the body itself. */
  boolean takesContent() {
    return allowed.contains(CONTENT);
  }

  boolean matches(Call call, BucketKey bucketKey) {
    return method.equals(call.exchange().method())
        && path.equals(
            bucketKey.bucket().isEmpty()
                ? "/"
                : bucketKey.key().isEmpty() ? "/bucket" : "/bucket/key")
        && call.query().keySet().containsAll(neededParameters)
        && call.headers().keySet().containsAll(neededHeaders);
  }

  void requireUnderstood(Call call) throws HttpError {
    if (method.equals("OPTIONS")) {
      // A preflight has the query of the request that it asks about.
      return;
    }
    for (String parameter : call.query().keySet()) {
      // As in S3, a parameter that starts with "x-" is the client's own.
      if (!allows(parameter)
          && (!parameter.startsWith("x-") || parameter.matches("x-(amz|coreraid)-.*"))) {
        throw HttpError.notImplemented("the parameter '" + parameter + "'");
      }
    }
    for (Map.Entry<String, String> header : call.headers().entrySet()) {
      String field = header.getKey();
      boolean matters =
          field.startsWith("x-amz-")
              || field.startsWith("x-coreraid-")
              || (!call.exchange().isRead()
                  && (field.startsWith("if-") || field.equals("content-range")));
      if (matters
          && !allows("+" + field)
          && ChecksumAlgorithm.in(Map.of(field, "")).isEmpty()
          && !HARMLESS.getOrDefault(field, Set.of()).contains(header.getValue())) {
        throw HttpError.notImplemented("the header " + field + " in " + name);
      }
    }
  }

  private boolean allows(String item) {
    return allowed.contains(item) || allowedPrefixes.stream().anyMatch(item::startsWith);
  }
}
