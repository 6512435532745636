package io.coreraid.service.internal.auth;

import io.coreraid.client.internal.protocol.SigV4;
import io.coreraid.service.internal.http.HttpDates;
import io.coreraid.service.internal.http.HttpError;
import java.time.Duration;
import java.time.Instant;
import java.time.format.DateTimeParseException;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.UnaryOperator;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A request's Signature Version 4 parameters, from its Authorization header or from the query of a
 * presigned URL.
 *
 * @param lifetime how long a presigned URL is valid; null for a signature in the header
 */
record Authorization(
    String accessKey,
    String scope,
    String time,
    List<String> signedHeaders,
    String signature,
    @Nullable Duration lifetime) {
  static final Set<String> PARAMETERS =
      Set.of(
          "X-Amz-Algorithm",
          "X-Amz-Credential",
          "X-Amz-Date",
          "X-Amz-Expires",
          "X-Amz-SignedHeaders",
          "X-Amz-Signature");

  private static final Duration MAX_SKEW = Duration.ofMinutes(15);
  private static final Duration MAX_LIFETIME = Duration.ofDays(7);
  private static final Pattern HEADER =
      Pattern.compile(
          SigV4.ALGORITHM + " +Credential=([^, ]+), *SignedHeaders=([^, ]+), *Signature=(\\w+)");
  private static final Pattern CREDENTIAL =
      Pattern.compile("([^/]+)/(\\d{8}/[^/]*/[^/]+/aws4_request)");

  static Authorization of(Map<String, String> headers, Map<String, String> query) throws HttpError {
    String authorization = headers.get("authorization");
    if (query.containsKey("X-Amz-Algorithm") && authorization == null) {
      return presigned(query);
    }

    Matcher parts = HEADER.matcher(Objects.toString(authorization, ""));
    if (!parts.matches()) {
      throw new HttpError(
          400,
          "InvalidRequest",
          "sign the request with AWS Signature Version 4 (" + SigV4.ALGORITHM + ")");
    }
    String time = headers.get("x-amz-date");
    if (time == null) {
      time = HttpDates.parse(headers.get("date")).map(SigV4.TIME::format).orElse("");
    }
    return of(parts.group(1), time, parts.group(2), parts.group(3), null);
  }

  /** Refuses a request that is too old or too new. */
  void requireCurrent(Instant now) throws HttpError {
    Instant signed;
    try {
      signed = SigV4.TIME.parse(time, Instant::from);
    } catch (DateTimeParseException e) {
      throw malformed("its date is not in the form 20261231T235959Z");
    }
    if (signed.isAfter(now.plus(MAX_SKEW))
        || (lifetime == null && signed.isBefore(now.minus(MAX_SKEW)))) {
      throw HttpError.denied(
          "RequestTimeTooSkewed",
          "the request's time is more than 15 minutes from the service's; check both clocks");
    }
    if (lifetime != null && now.isAfter(signed.plus(lifetime))) {
      throw HttpError.denied("AccessDenied", "Request has expired");
    }
  }

  private static Authorization presigned(Map<String, String> query) throws HttpError {
    if (!query.keySet().containsAll(PARAMETERS)
        || !SigV4.ALGORITHM.equals(query.get("X-Amz-Algorithm"))) {
      throw malformed("a presigned URL needs " + new TreeSet<>(PARAMETERS));
    }
    UnaryOperator<String> field = name -> query.getOrDefault("X-Amz-" + name, "");
    long seconds = Call.number("X-Amz-Expires", field.apply("Expires"));
    if (seconds > MAX_LIFETIME.toSeconds()) {
      throw malformed("a presigned URL lasts at most 7 days");
    }
    return of(
        field.apply("Credential"),
        field.apply("Date"),
        field.apply("SignedHeaders"),
        field.apply("Signature"),
        Duration.ofSeconds(seconds));
  }

  private static Authorization of(
      String credential,
      String time,
      String signedHeaders,
      String signature,
      @Nullable Duration lifetime)
      throws HttpError {
    Matcher parts = CREDENTIAL.matcher(credential);
    if (!parts.matches() || !time.startsWith(parts.group(2).substring(0, 8))) {
      throw malformed(
          "its credential must be KEY/DATE/REGION/s3/aws4_request, with the request's date");
    }
    return new Authorization(
        parts.group(1),
        parts.group(2),
        time,
        List.of(signedHeaders.split(";", -1)),
        signature,
        lifetime);
  }

  private static HttpError malformed(String cause) {
    return new HttpError(
        400, "AuthorizationHeaderMalformed", "the signature is malformed: " + cause);
  }
}
