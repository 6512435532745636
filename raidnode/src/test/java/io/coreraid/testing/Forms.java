package io.coreraid.testing;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.client.internal.protocol.SigV4;
import java.time.Duration;
import java.time.Instant;
import java.util.Base64;
import java.util.LinkedHashMap;
import java.util.Map;

/** The fields of signed upload forms. */
public final class Forms {
  private Forms() {}

  /** {@code conditions} are JSON with single quotes, and must allow the key. */
  public static Map<String, String> signed(
      AccessKey key, String name, Duration life, String conditions) {
    String scope = "20260101/us-east-1/s3/aws4_request";
    String credential = key.accessKey() + "/" + scope;
    String json =
        "{'expiration':'"
            + Instant.now().plus(life)
            + "','conditions':[{'bucket':'default'},{'x-amz-credential':'"
            + credential
            + "'},"
            + conditions
            + ",]}";
    String policy = Base64.getEncoder().encodeToString(json.replace('\'', '"').getBytes(UTF_8));
    return new LinkedHashMap<>(
        Map.of(
            "key",
            name,
            "Policy",
            policy,
            "X-Amz-Credential",
            credential,
            "X-Amz-Signature",
            new SigV4(key.secretKey(), "", scope).signPolicy(policy)));
  }
}
