package io.coreraid.service.internal.s3.form;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.client.internal.protocol.SigV4;
import io.coreraid.client.internal.protocol.Urls;
import io.coreraid.service.internal.auth.Authenticator;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.auth.SigV2;
import io.coreraid.service.internal.http.Exchange;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.s3.protocol.BucketKey;
import io.coreraid.service.internal.s3.protocol.XmlOut;
import io.coreraid.service.internal.s3.tags.Tags;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.time.Instant;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;

/**
 * A form whose signature and policy have been checked.
 *
 * @param put the request that stores its file, in the name of the key that signed the policy
 */
public record Form(Call put, Map<String, String> fields) {
  /** What may come before the file. */
  private static final int MAX_FIELD_BYTES = 64 << 10;

  private static final int MAX_FIELDS = 200;

  /** The fields that stand for no header. */
  private static final Set<String> OWN =
      Set.of(
          "x-amz-algorithm",
          "x-amz-credential",
          "x-amz-signature",
          "x-amz-content-sha256",
          "x-amz-trailer",
          "content-length");

  /** Reads a form up to the start of its file. */
  public static Form read(Call call, String bucket, Authenticator authenticator, Instant now)
      throws IOException {
    FormParts parts = new FormParts(call.body(), call.headers().getOrDefault("content-type", ""));
    Map<String, String> fields = fieldsOf(parts);
    AccessKey key = signer(fields, authenticator).orElseThrow(call::denied);
    if (!fields.getOrDefault("bucket", bucket).equals(bucket)) {
      throw HttpError.denied("AccessDenied", "the form is for another bucket");
    }
    fields.put("bucket", bucket);
    FormPolicy policy = new FormPolicy(fields.getOrDefault("policy", ""), fields, now);
    String name = fields.getOrDefault("key", "");
    if (name.isEmpty()) {
      throw HttpError.invalid("the form needs a field named key, before its file");
    }
    return new Form(
        new Call(
            call.exchange(),
            key,
            "/" + bucket + "/" + name,
            Map.of(),
            headersOf(fields),
            policy.limiting(parts),
            Map.of()),
        fields);
  }

  /** Answers as the form asks, once its file has been stored. */
  public void acknowledge(BucketKey stored, String etag) {
    Exchange exchange = put.exchange();
    String location =
        exchange.origin()
            + exchange.rawPath().replaceFirst("/$", "")
            + "/"
            + Urls.encodePath(stored.key());
    String redirect =
        fields.getOrDefault("success_action_redirect", fields.getOrDefault("redirect", ""));
    String status = fields.getOrDefault("success_action_status", "");
    exchange.setHeader("ETag", etag);
    exchange.setHeader("Location", location);
    if (redirect.matches("(?i)https?://[!-\"$-~]+")) {
      exchange.setHeader(
          "Location",
          redirect
              + (redirect.contains("?") ? "&" : "?")
              + "bucket="
              + stored.bucket()
              + "&key="
              + Urls.encode(stored.key())
              + "&etag="
              + Urls.encode(etag));
      exchange.sendHead(303, 0);
    } else if (status.equals("201")) {
      new XmlOut("PostResponse")
          .add("Location", location)
          .add("Bucket", stored.bucket())
          .add("Key", stored.key())
          .add("ETag", etag)
          .send(exchange, 201);
    } else {
      exchange.sendHead(status.equals("200") ? 200 : 204, 0);
    }
  }

  private static Map<String, String> fieldsOf(FormParts parts) throws IOException {
    Map<String, String> fields = new TreeMap<>();
    int left = MAX_FIELD_BYTES - Call.readAll(parts, MAX_FIELD_BYTES).length;
    for (Optional<FormParts.Head> head = parts.next(); head.isPresent(); head = parts.next()) {
      String name = head.get().name().toLowerCase(Locale.ROOT);
      if (name.equals("file")) {
        String filename = head.get().filename().replaceFirst(".*[/\\\\]", "");
        fields.computeIfPresent("key", (same, key) -> key.replace("${filename}", filename));
        return fields;
      }
      byte[] value = parts.readNBytes(left + 1);
      left -= value.length;
      if (left < 0 || fields.size() == MAX_FIELDS) {
        throw new HttpError(
            400, "MaxPostPreDataLengthExceededError", "the fields before the file are too large");
      }
      if (fields.put(name, new String(value, UTF_8)) != null) {
        throw HttpError.invalid("the form has the field " + name + " twice");
      }
    }
    throw HttpError.invalid("the form needs a field named file");
  }

  /** The key that signed the policy; empty if the form is not signed. */
  private static Optional<AccessKey> signer(Map<String, String> fields, Authenticator authenticator)
      throws HttpError {
    String policy = fields.get("policy");
    String credential = fields.getOrDefault("x-amz-credential", fields.get("awsaccesskeyid"));
    if (policy == null || credential == null) {
      return Optional.empty();
    }
    String[] parts = credential.split("/", 2);
    AccessKey key = authenticator.keyNamed(parts[0]);
    boolean sound =
        parts.length == 2
            ? SigV4.same(
                new SigV4(key.secretKey(), "", parts[1]).signPolicy(policy),
                fields.getOrDefault("x-amz-signature", ""))
            : SigV4.same(SigV2.sign(key.secretKey(), policy), fields.getOrDefault("signature", ""));
    if (!sound) {
      throw HttpError.denied(
          "SignatureDoesNotMatch", "the policy's signature is wrong; check the secret key");
    }
    return Optional.of(key);
  }

  private static Map<String, String> headersOf(Map<String, String> fields) throws HttpError {
    Map<String, String> headers = new TreeMap<>();
    fields.forEach(
        (name, value) ->
            headers.put(
                name.equals("acl") ? "x-amz-acl" : name,
                new String(value.getBytes(UTF_8), ISO_8859_1)));
    headers.keySet().removeAll(OWN);
    String tagging = fields.get("tagging");
    if (tagging != null) {
      headers.put(Tags.HEADER, Tags.toHeader(new ByteArrayInputStream(tagging.getBytes(UTF_8))));
    }
    return headers;
  }
}
