package io.coreraid.service.internal.s3;

import io.coreraid.client.internal.api.Api;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;

/**
 * An S3 operation, with the query parameters and headers that it accepts. A request with any other
 * parameter or S3 header is refused, so that no option is silently ignored.
 *
 * @param request the pattern to match, such as {@code PUT /bucket/key?uploadId}; {@code +name} is a
 *     required header
 * @param takes the optional parameters, and the optional headers each with a leading {@code +}; a
 *     final {@code *} matches any text
 */
public record S3Operation(String name, String request, List<String> takes, Handler handler) {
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
          "+" + Api.VIEW,
          "+" + Api.TICKET);

  /** Header values that are accepted and ignored, because they ask for what a store does anyway. */
  private static final Map<String, Set<String>> HARMLESS =
      Map.of(
          "x-amz-acl", Set.of("private", "bucket-owner-full-control"),
          "x-amz-storage-class", Set.of("STANDARD"),
          "x-amz-tagging", Set.of(""),
          "x-amz-tagging-directive", Set.of("COPY", "REPLACE"),
          "x-amz-object-ownership", Set.of("BucketOwnerEnforced"),
          "x-amz-bucket-object-lock-enabled", Set.of("false", "False"));

  /** Answers a request that matches the operation. */
  interface Handler {
    void handle(Call call, BucketKey bucketKey) throws IOException;
  }

  boolean matches(Call call, BucketKey bucketKey) {
    String[] parts = request.split("(?=[?+])");
    String path =
        bucketKey.bucket().isEmpty() ? "/" : bucketKey.key().isEmpty() ? "/bucket" : "/bucket/key";
    return parts[0].equals(call.exchange().method() + " " + path)
        && Stream.of(parts)
            .skip(1)
            .allMatch(
                need ->
                    (need.startsWith("?") ? call.query() : call.headers())
                        .containsKey(need.substring(1)));
  }

  void requireUnderstood(Call call) throws HttpError {
    for (String parameter : call.query().keySet()) {
      if (!allows(parameter)) {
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
      boolean checksum = ChecksumAlgorithm.in(Map.of(field, "")).isPresent();
      if (matters
          && !checksum
          && !allows("+" + field)
          && !HARMLESS.getOrDefault(field, Set.of()).contains(header.getValue())) {
        throw HttpError.notImplemented("the header " + field + " in " + name);
      }
    }
  }

  private boolean allows(String item) {
    return Stream.of(ALWAYS, takes, List.of(request.split("\\?|(?=\\+)")))
        .flatMap(List::stream)
        .anyMatch(
            known ->
                known.endsWith("*")
                    ? item.startsWith(known.substring(0, known.length() - 1))
                    : item.equals(known));
  }
}
