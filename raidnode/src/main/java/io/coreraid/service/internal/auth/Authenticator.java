package io.coreraid.service.internal.auth;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.client.internal.protocol.SigV4;
import io.coreraid.client.internal.protocol.Urls;
import io.coreraid.service.internal.access.KeyRing;
import io.coreraid.service.internal.http.Exchange;
import io.coreraid.service.internal.http.HttpError;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.time.InstantSource;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.function.Predicate;

/**
 * Checks a request's signature or password, and returns the request as an authenticated {@link
 * Call}. Thread-safe.
 */
public final class Authenticator {
  private static final String PAYLOAD_HASH = "x-amz-content-sha256";
  private static final String UNSIGNED = "UNSIGNED-PAYLOAD";

  private static final String DECLARE = "'" + PAYLOAD_HASH + ": " + UNSIGNED + "'";

  /**
   * The limit on a signed body whose hash is not declared in a header. Such a body must be held in
   * memory and hashed before the signature can be checked.
   */
  private static final int MAX_UNDECLARED_BYTES = 1 << 20;

  private final KeyRing keys;
  private final AccessKey own;
  private final InstantSource clock;
  private final Consumer<String> warnings;

  /**
   * Accepts the keys in {@code keys} and also {@code own}, the key that local commands read from
   * the service file.
   */
  public Authenticator(
      KeyRing keys, AccessKey own, InstantSource clock, Consumer<String> warnings) {
    this.keys = keys;
    this.own = own;
    this.clock = clock;
    this.warnings = warnings;
  }

  /**
   * Authenticates a request, and refuses a write by a read-only key. An unsigned request to the
   * {@code admin} API must give its key and secret by HTTP Basic authentication. Any other unsigned
   * request is anonymous, and so is a preflight.
   */
  public Call authenticate(Exchange exchange, RequestUri uri, boolean admin) throws IOException {
    String authorization = exchange.headers().getOrDefault("authorization", "");
    boolean signed = authorization.startsWith("AWS") || uri.query().containsKey("X-Amz-Algorithm");
    boolean link = uri.query().containsKey("AWSAccessKeyId");
    if (!admin && (exchange.method().equals("OPTIONS") || (!signed && !link))) {
      return new Call(
          exchange,
          AccessKey.ANONYMOUS,
          uri.pathWithBucket(),
          uri.query(),
          exchange.headers(),
          exchange.body(),
          Map.of());
    }
    Call call =
        signed
            ? bySignature(exchange, uri)
            : admin ? byPassword(exchange, uri, authorization) : byOldLink(exchange, uri);
    if (call.key().readOnly() && !exchange.isRead()) {
      throw HttpError.denied("AccessDenied", "the key " + call.key() + " is read-only");
    }
    return call;
  }

  /** The key with this id, whose signature the caller must then check. */
  public AccessKey keyNamed(String accessKey) throws HttpError {
    return find(accessKey)
        .orElseThrow(
            () ->
                HttpError.denied(
                    "InvalidAccessKeyId", "there is no such access key; see 'coreraid key ls'"));
  }

  private Call byOldLink(Exchange exchange, RequestUri uri) throws HttpError {
    AccessKey key = keyNamed(uri.query().getOrDefault("AWSAccessKeyId", ""));
    Map<String, String> query = new TreeMap<>(uri.query());
    query.keySet().removeAll(SigV2.PARAMETERS);
    Map<String, String> headers = new TreeMap<>(exchange.headers());
    moveToHeaders(
        query,
        headers,
        name ->
            name.startsWith("x-amz-") || name.equals("content-type") || name.equals("content-md5"));
    SigV2.verify(exchange, uri, headers, key, clock.instant());
    return new Call(exchange, key, uri.pathWithBucket(), query, headers, exchange.body(), Map.of());
  }

  /** A link carries in its query what would else be headers. */
  private static void moveToHeaders(
      Map<String, String> query, Map<String, String> headers, Predicate<String> isHeader) {
    for (String name : List.copyOf(query.keySet())) {
      String header = name.toLowerCase(Locale.ROOT);
      if (isHeader.test(header)) {
        headers.put(
            header, new String(requireNonNull(query.remove(name)).getBytes(UTF_8), ISO_8859_1));
      }
    }
  }

  private Call byPassword(Exchange exchange, RequestUri uri, String authorization)
      throws HttpError {
    String[] pair = {};
    try {
      if (authorization.regionMatches(true, 0, "Basic ", 0, 6)) {
        pair =
            new String(Base64.getDecoder().decode(authorization.substring(6).strip()), UTF_8)
                .split(":", 2);
      }
    } catch (IllegalArgumentException e) {
      // Malformed Base64 is refused below, like any other wrong password.
    }
    AccessKey key = pair.length == 2 ? find(pair[0]).orElse(null) : null;
    if (key == null || !SigV4.same(key.secretKey(), pair[1])) {
      throw new HttpError(
          401,
          "AccessDenied",
          pair.length == 2
              ? "there is no such key, or its secret is another"
              : "give an access key as the user, and its secret as the password");
    }
    // Against cross-site request forgery: a browser resends a saved password whichever page makes
    // the request. The dashboard only reads, so every write from a browser is refused.
    if (!exchange.isRead()
        && (exchange.headers().containsKey("origin")
            || exchange.headers().containsKey("sec-fetch-site"))) {
      throw HttpError.denied(
          "AccessDenied", "a web page cannot make changes with a saved password");
    }
    return new Call(
        exchange, key, uri.path(), uri.query(), exchange.headers(), exchange.body(), Map.of());
  }

  private Call bySignature(Exchange exchange, RequestUri uri) throws IOException {
    Authorization authorization = Authorization.of(exchange.headers(), uri.query());
    AccessKey key = keyNamed(authorization.accessKey());
    authorization.requireCurrent(clock.instant());
    Map<String, String> query = new TreeMap<>(uri.query());
    query.keySet().removeAll(Authorization.PARAMETERS);
    Map<String, String> headers = new TreeMap<>(exchange.headers());
    moveToHeaders(query, headers, name -> name.startsWith("x-amz-"));
    InputStream body = exchange.body();
    String declared = headers.get(PAYLOAD_HASH);
    String payloadHash = Objects.requireNonNullElse(declared, UNSIGNED);
    if (declared == null && authorization.lifetime() == null) {
      byte[] bytes = body.readNBytes(MAX_UNDECLARED_BYTES + 1);
      if (bytes.length > MAX_UNDECLARED_BYTES) {
        throw new HttpError(400, "InvalidRequest", "a body over 1 MiB needs the header " + DECLARE);
      }
      payloadHash = SigV4.hash(bytes);
      body = new ByteArrayInputStream(bytes);
    }
    SigV4 signer = verify(exchange, uri, authorization, key, payloadHash);
    Map<String, String> trailers = new HashMap<>();
    if (payloadHash.startsWith("STREAMING-")) {
      body = new ChunkedBody(body, payloadHash, signer, trailers);
    } else if (declared != null && !declared.equals(UNSIGNED)) {
      body = new HashedBody(body, declared);
    }
    return new Call(exchange, key, uri.pathWithBucket(), query, headers, body, trailers);
  }

  private static SigV4 verify(
      Exchange exchange,
      RequestUri uri,
      Authorization authorization,
      AccessKey key,
      String payloadHash)
      throws HttpError {
    SortedMap<String, String> signed = new TreeMap<>();
    authorization
        .signedHeaders()
        .forEach(name -> signed.put(name, exchange.headers().getOrDefault(name, "")));
    for (String name : exchange.headers().keySet()) {
      // Content-Range and x-coreraid-* say where and how a PATCH writes, so they must be signed.
      boolean vital =
          name.startsWith("x-amz-")
              || name.equals("content-range")
              || name.startsWith("x-coreraid-");
      if ((vital || name.equals("host"))
          && !signed.containsKey(name)
          && !name.equals(PAYLOAD_HASH)) {
        throw HttpError.denied("AccessDenied", "the header " + name + " must be signed");
      }
    }
    Map<String, String> query = new HashMap<>(uri.query());
    query.remove("X-Amz-Signature");
    SigV4 signer = new SigV4(key.secretKey(), authorization.time(), authorization.scope());
    // SDKs sign the URL as S3 encodes it; simpler clients, such as curl, sign it as they sent it.
    for (String path : List.of(Urls.encodePath(uri.path()), exchange.rawPath())) {
      for (String parameters : List.of(Urls.query(query), exchange.rawQuery())) {
        if (SigV4.same(
            signer.signRequest(exchange.method(), path, parameters, signed, payloadHash),
            authorization.signature())) {
          return signer;
        }
      }
    }
    throw HttpError.denied(
        "SignatureDoesNotMatch",
        "the signature is wrong; check the secret key"
            + (exchange.isRead() || exchange.headers().containsKey(PAYLOAD_HASH)
                ? ""
                : ", and with curl add " + DECLARE));
  }

  private Optional<AccessKey> find(String accessKey) {
    try {
      return accessKey.equals(own.accessKey()) ? Optional.of(own) : keys.find(accessKey);
    } catch (IOException e) {
      warnings.accept("a key is not in use: " + Failures.describe(e));
      return Optional.empty();
    }
  }
}
