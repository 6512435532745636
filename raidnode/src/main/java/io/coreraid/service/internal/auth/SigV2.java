package io.coreraid.service.internal.auth;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.client.internal.protocol.SigV4;
import io.coreraid.service.internal.http.Exchange;
import io.coreraid.service.internal.http.HttpError;
import java.security.GeneralSecurityException;
import java.time.Instant;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.StringJoiner;
import java.util.TreeMap;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;

/** Signature Version 2, for the links and forms that older tools still make. */
public final class SigV2 {
  static final Set<String> PARAMETERS = Set.of("AWSAccessKeyId", "Expires", "Signature");

  /** The parameters that are signed. Every one that selects an operation must be among them. */
  private static final Set<String> SIGNED =
      Set.of(
          "acl",
          "append",
          "attributes",
          "cors",
          "delete",
          "encryption",
          "legal-hold",
          "lifecycle",
          "location",
          "object-lock",
          "partNumber",
          "policy",
          "retention",
          "tagging",
          "uploadId",
          "uploads",
          "versionId",
          "versioning",
          "versions");

  private SigV2() {}

  public static String sign(String secret, String text) {
    try {
      Mac mac = Mac.getInstance("HmacSHA1");
      mac.init(new SecretKeySpec(secret.getBytes(UTF_8), "HmacSHA1"));
      return Base64.getEncoder().encodeToString(mac.doFinal(text.getBytes(ISO_8859_1)));
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException(e);
    }
  }

  /** Checks a link. {@code headers} include those that the link carries in its query. */
  static void verify(
      Exchange exchange, RequestUri uri, Map<String, String> headers, AccessKey key, Instant now)
      throws HttpError {
    if (exchange.method().equals("PATCH")
        || exchange.headers().keySet().stream().anyMatch(name -> name.startsWith("x-coreraid-"))) {
      throw HttpError.denied(
          "AccessDenied", "Signature Version 2 cannot cover this request; use Version 4");
    }
    String expires = uri.query().getOrDefault("Expires", "");
    StringBuilder text = new StringBuilder(exchange.method() + "\n");
    for (String line :
        List.of(
            headers.getOrDefault("content-md5", ""),
            headers.getOrDefault("content-type", ""),
            expires)) {
      text.append(line.strip()).append('\n');
    }
    new TreeMap<>(headers)
        .forEach(
            (name, value) ->
                text.append(name.startsWith("x-amz-") ? name + ":" + value.strip() + "\n" : ""));
    text.append(uri.lead()).append(exchange.rawPath());
    StringJoiner parameters = new StringJoiner("&", "?", "").setEmptyValue("");
    new TreeMap<>(uri.query())
        .forEach(
            (name, value) -> {
              if (SIGNED.contains(name) || name.startsWith("response-")) {
                parameters.add(
                    value.isEmpty()
                        ? name
                        : name + "=" + new String(value.getBytes(UTF_8), ISO_8859_1));
              }
            });
    String given = uri.query().getOrDefault("Signature", "").replace(' ', '+');
    // botocore signs a bucket's path with a final slash, and sends it without.
    boolean bareBucket = uri.lead().isEmpty() && exchange.rawPath().matches("/[^/]+");
    if (!SigV4.same(sign(key.secretKey(), text + parameters.toString()), given)
        && !(bareBucket && SigV4.same(sign(key.secretKey(), text + "/" + parameters), given))) {
      throw HttpError.denied(
          "SignatureDoesNotMatch",
          "the signature is wrong; check the secret key, and that Content-Type is as it was"
              + " signed");
    }
    if (Call.number("Expires", expires) < now.getEpochSecond()) {
      throw HttpError.denied("AccessDenied", "Request has expired");
    }
  }
}
